"""A report as Markdown, CSV, LaTeX and one self-contained HTML page. All text is escaped for its format."""

import re
from base64 import b64encode
from html import escape
from pathlib import Path

from tep_runner.formats.text import csv_text, write_text
from tep_runner.report.document import Picture, Table

_TITLE = "tep-runner report"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 84rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; border: 0; font-variant-numeric: tabular-nums }
th, td { border: 0; border-bottom: 1px solid #ddd; padding: .25rem .7rem; text-align: left }
th { border-bottom: 2px solid #444 }
p { color: #555; font-size: 13px; margin: .4rem 0; max-width: 60rem }
img { max-width: 100% }
"""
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
}


def write_report(folder: Path, preface: str, tables: list[Table], pictures: list[Picture]) -> None:
    for table in tables:
        header, *rows = _rows(table)
        write_text(folder / f"{table.name}.md", markdown(table))
        write_text(folder / f"{table.name}.csv", csv_text(header, rows))
        write_text(folder / f"{table.name}.tex", latex(table))
    images = [
        f"![{_markdown_text(each.title)}]({each.path.relative_to(folder).as_posix()})\n" for each in pictures
    ]
    write_text(
        folder / "report.md", "\n".join([f"# {_TITLE}\n\n{preface}\n", *map(markdown, tables), *images])
    )
    write_text(folder / "report.html", _page(preface, tables, pictures))


def markdown(table: Table) -> str:
    header, *rows = ("| " + " | ".join(map(_markdown_text, row)) + " |" for row in _rows(table))
    rule = "|" + " --- |" * len(table.cells.columns)
    notes = "".join(f"\n{_markdown_text(note)}\n" for note in table.notes)
    return "\n".join([f"## {_markdown_text(table.title)}\n", header, rule, *rows, notes])


def latex(table: Table) -> str:
    """Needs the booktabs package."""
    header, *rows = (" & ".join(map(_latex_text, row)) + r" \\" for row in _rows(table))
    caption = _latex_text(re.sub(r"^Table \d\. ", "", table.title))
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            rf"\centering\small\caption{{{caption}}}\label{{tab:{table.name}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table.cells.columns) - 1)}}}",
            r"\toprule",
            header,
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
            *(rf"\par\footnotesize {_latex_text(note)}" for note in table.notes),
            "\\end{table}\n",
        ]
    )


def _page(preface: str, tables: list[Table], pictures: list[Picture]) -> str:
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{_TITLE}</title><style>{_STYLE}</style>'
    ]
    parts.append(f"<h1>{_TITLE}</h1><p>{escape(preface)}</p>")
    for table in tables:
        parts += [f"<h2>{escape(table.title)}</h2>", table.cells.to_html(index=False, border=0)]
        parts += [f"<p>{escape(note)}</p>" for note in table.notes]
    parts.append("<h2>Convergence and time to target</h2>")
    for picture in pictures:
        data = b64encode(picture.path.read_bytes()).decode()
        parts.append(f'<img alt="{escape(picture.title)}" src="data:image/png;base64,{data}">')
    return "\n".join([*parts, "</html>\n"])


def _rows(table: Table) -> list[list[str]]:
    return [list(table.cells.columns), *table.cells.to_numpy().tolist()]


def _markdown_text(text: str) -> str:
    # An underscore inside a word is no markup, and stays readable.
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![a-z0-9])_|_(?![a-z0-9])", r"\\\g<0>", " ".join(text.split()))


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))
