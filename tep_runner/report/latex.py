"""Tables in LaTeX that fit the page of a plain `article`, and need no package but booktabs."""

import re
from collections.abc import Iterator
from itertools import groupby
from math import ceil
from pathlib import Path
from textwrap import wrap

from tep_runner.report.document import Picture, Table

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "†": r"\textdagger{}",
    "‡": r"\textdaggerdbl{}",
    "±": r"$\pm$",
}
# Sizes are in digits of the \footnotesize font.
_LINE_WIDTH = 80
_GUTTER = 2
_WIDEST_CELL = 26  # wider ones are wrapped
_LINES_PER_FLOAT = 38


def latex(table: Table) -> str:
    """A table that is too wide is set in panels of columns, and one that is too long in several floats."""
    header, *rows = table.rows
    widths = [
        min(max([*(len(row[at]) for row in rows), *map(len, name.split()), len(name) // 2]), _WIDEST_CELL)
        for at, name in enumerate(header)
    ]
    panels = list(_panels(widths, table.key_columns))
    caption = _text(re.sub(r"^Table \d\. ", "", table.title))
    pieces, lines = list(_pieces(rows, widths, panels, table.key_columns > 1)), []
    for at, piece in enumerate(pieces):
        title = (
            rf"\addtocounter{{table}}{{-1}}\caption{{{caption} (continued)}}"
            if at
            else rf"\caption{{{caption}}}\label{{tab:{table.name}}}"
        )
        lines += [
            r"\begin{table}[htbp]",
            rf"\centering{title}\smallskip\footnotesize\setlength\tabcolsep{{4pt}}",
        ]
        if table.lead and not at:
            lines.append(rf"{{\raggedright {_text(table.lead)}\par}}\smallskip")
        for columns in panels:
            lines += _tabular(header, piece, widths, columns, table.key_columns > 1)
        if at == len(pieces) - 1:
            lines += [rf"{{\raggedright {_text(note)}\par}}" for note in table.notes]
        lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"


def latex_document(
    title: str, preface: str, tables: list[Table], pictures: list[Picture], folder: Path
) -> str:
    lines = [
        r"\documentclass{article}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
        rf"\section*{{{_text(title)}}}{_text(preface)}",
        *(rf"\input{{{table.name}}}\clearpage" for table in tables),
    ]
    for picture in pictures:
        file = picture.path.relative_to(folder).with_suffix(".pdf").as_posix()
        lines.append(rf"\begin{{figure}}[htbp]\includegraphics[width=\linewidth]{{{file}}}")
        lines.append(rf"\caption{{{_text(picture.caption)}}}\end{{figure}}\clearpage")
    return "\n".join([*lines, "\\end{document}\n"])


def _panels(widths: list[int], key_columns: int) -> Iterator[list[int]]:
    """The columns of each panel. All repeat the key columns, apart from the one that heads groups."""
    keys = list(range(key_columns > 1, key_columns))
    columns = keys
    for at in range(key_columns, len(widths)):
        if columns != keys and sum(widths[each] + _GUTTER for each in (*columns, at)) > _LINE_WIDTH:
            yield columns
            columns = keys
        columns = [*columns, at]
    yield columns


def _pieces(
    rows: list[list[str]], widths: list[int], panels: list[list[int]], grouped: bool
) -> Iterator[list[list[str]]]:
    piece: list[list[str]] = []
    height = 0.0
    for row in rows:
        lines = sum(max(ceil(len(row[at]) / max(widths[at], 1)) for at in columns) for columns in panels)
        if piece and height + lines > _LINES_PER_FLOAT - 3 * len(panels):
            yield piece
            piece, height = [], 0.0
        starts_group = grouped and (not piece or piece[-1][0] != row[0])
        height += lines + starts_group * len(panels) * (0.5 + ceil(len(row[0]) / _LINE_WIDTH))
        piece.append(row)
    yield piece


def _tabular(
    header: list[str], rows: list[list[str]], widths: list[int], columns: list[int], grouped: bool
) -> list[str]:
    sides = ["l" if at == columns[0] or widths[at] == _WIDEST_CELL else "r" for at in columns]

    def line(cells: list[str]) -> str:
        texts = (_cell(cells[at], widths[at], side) for at, side in zip(columns, sides, strict=True))
        return " & ".join(texts) + r" \\"

    lines = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule", line(header)]
    for heading, group in groupby(rows, key=lambda row: grouped and row[0]):
        lines.append(r"\midrule")
        if heading:
            room = max(sum(widths[at] + _GUTTER for at in columns), _LINE_WIDTH - 10)
            lines.append(rf"\multicolumn{{{len(columns)}}}{{l}}{{\itshape {_cell(heading, room, 'l')}}} \\")
        lines += map(line, group)
    return [*lines, r"\bottomrule", r"\end{tabular}\par\medskip"]


def _cell(text: str, width: int, side: str) -> str:
    if len(text) <= width:
        return _text(text)
    lines = r" \\ ".join(map(_text, wrap(text, width)))
    return rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{lines}\end{{tabular}}"


def _text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))
