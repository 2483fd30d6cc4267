"""All of a study's files."""

from pathlib import Path

from tep_runner.formats.text import csv_text, remove, write_bytes, write_text
from tep_runner.study.geojson import geojson_text
from tep_runner.study.page.page import study_page
from tep_runner.study.study import Findings
from tep_runner.study.tables import Table, money_unit, plan_table, shunts_table
from tep_runner.study.workbook import workbook_file

PAGE, WORKBOOK, GEOJSON = "study.html", "study.xlsx", "network.geojson"
_OPTIONAL = {"shedding", "voltages", "energy", "charge", "benefits", "skipped"}


def write_study(
    findings: Findings, folder: Path, title: str, remarks: list[str], alternatives: Table | None = None
) -> None:
    """`remarks` go below the page's verdict."""
    problem, tables = (
        findings.problem,
        findings.tables() | ({"alternatives": alternatives} if alternatives else {}),
    )
    for name in _OPTIONAL - tables.keys():  # an earlier check's
        remove(folder / f"{name}.csv")
    for name, table in tables.items():
        write_text(folder / f"{name}.csv", csv_text(*table))
    if (shunts := shunts_table(problem, findings.checked.shunt_mvar)).rows:
        tables["shunts"] = shunts
    write_text(folder / PAGE, study_page(findings, tables, title, remarks))
    sheets = {"plan": plan_table(problem, findings.checked.plan)} | tables
    write_bytes(folder / WORKBOOK, workbook_file(sheets, money_unit(problem)))
    if problem.system.is_on_earth:
        write_text(folder / GEOJSON, geojson_text(findings))
    else:
        remove(folder / GEOJSON)
