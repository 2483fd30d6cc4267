"""A report as Markdown, CSV, LaTeX and one self-contained HTML page. All text is escaped for its format."""

import re
from base64 import b64encode
from dataclasses import replace
from html import escape
from pathlib import Path

from tep_runner.formats.text import csv_text, write_text
from tep_runner.report.document import Picture, Table
from tep_runner.report.latex import latex, latex_document

_TITLE = "tep-runner report"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 84rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; border: 0; font-variant-numeric: tabular-nums }
th, td { border: 0; border-bottom: 1px solid #ddd; padding: .25rem .7rem; text-align: left }
th { border-bottom: 2px solid #444 }
p, figcaption { color: #555; font-size: 13px; margin: .4rem 0; max-width: 60rem }
p.lead { color: inherit; font-size: inherit }
figure { margin: 1.5rem 0 }
img { max-width: 100% }
"""


def write_report(folder: Path, preface: str, tables: list[Table], pictures: list[Picture]) -> None:
    for table in tables:
        header, *rows = table.rows
        write_text(folder / f"{table.name}.md", markdown(table))
        write_text(folder / f"{table.name}.csv", csv_text(header, rows))
        write_text(folder / f"{table.name}.tex", latex(table))
    write_text(folder / "report.tex", latex_document(_TITLE, preface, tables, pictures, folder))
    tables = with_each_note_once(tables)
    images = [
        f"![{each.path.stem}]({each.path.relative_to(folder).as_posix()})\n\n{_markdown_text(each.caption)}\n"
        for each in pictures
    ]
    write_text(
        folder / "report.md", "\n".join([f"# {_TITLE}\n\n{preface}\n", *map(markdown, tables), *images])
    )
    write_text(folder / "report.html", _page(preface, tables, pictures))


def with_each_note_once(tables: list[Table]) -> list[Table]:
    """For tables that stand on one page."""
    first_use = {note: at for at, table in reversed(list(enumerate(tables))) for note in table.notes}
    return [
        replace(table, notes=[note for note in table.notes if first_use[note] == at])
        for at, table in enumerate(tables)
    ]


def markdown(table: Table) -> str:
    header, *rows = ("| " + " | ".join(map(_markdown_text, row)) + " |" for row in table.rows)
    rule = "|" + " --- |" * len(table.cells.columns)
    notes = "".join(f"\n{_markdown_text(note)}\n" for note in table.notes)
    lead = f"\n{_markdown_text(table.lead)}\n" if table.lead else ""
    return "\n".join([f"## {_markdown_text(table.title)}\n{lead}", header, rule, *rows, notes])


def _page(preface: str, tables: list[Table], pictures: list[Picture]) -> str:
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{_TITLE}</title><style>{_STYLE}</style>'
    ]
    parts.append(f"<h1>{_TITLE}</h1><p>{escape(preface)}</p>")
    for table in tables:
        lead = f'<p class="lead">{escape(table.lead)}</p>' if table.lead else ""
        parts += [f"<h2>{escape(table.title)}</h2>{lead}", table.cells.to_html(index=False, border=0)]
        parts += [f"<p>{escape(note)}</p>" for note in table.notes]
    parts.append("<h2>Convergence and time to target</h2>")
    for picture in pictures:
        data = b64encode(picture.path.read_bytes()).decode()
        image = f'<img alt="{escape(picture.path.stem)}" src="data:image/png;base64,{data}">'
        parts.append(f"<figure>{image}<figcaption>{escape(picture.caption)}</figcaption></figure>")
    return "\n".join([*parts, "</html>\n"])


def _markdown_text(text: str) -> str:
    # An underscore inside a word is no markup, and stays readable.
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![a-z0-9])_|_(?![a-z0-9])", r"\\\g<0>", " ".join(text.split()))
