"""PyPSA's folder of CSV files. It would misread what a spreadsheet has saved, so it gets clean copies."""

import csv
import io
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tep_runner.formats.tables.headings import name_key
from tep_runner.formats.text import read_text
from tep_runner.problem.errors import InputError

_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")


def csv_files(folder: Path) -> dict[str, Path]:
    """By the name of the table."""
    paths = (each for each in sorted(folder.iterdir()) if each.is_file() and each.name[0] not in ".~")
    return {each.stem: each for each in paths if each.suffix.lower() == ".csv"}


def is_pypsa_folder(folder: Path) -> bool:
    """PyPSA's own network.csv says so. Without it: buses with no load, beside the tables that hold it."""
    files = csv_files(folder)
    if "network" in files and "pypsa_version" in _beginning(files["network"]):
        return True
    if "buses" not in files or not files.keys() & {"loads", "snapshots"}:
        return False
    header = _beginning(files["buses"]).partition("\n")[0]
    return bool(re.fullmatch(r"\W*name\W*|.*v_nom.*", header, re.S)) and not re.search(
        r"(?i)load|demand|\bpd\b", header
    )


def import_folder(network: Any, files: dict[str, Path], most_bytes: int) -> None:
    components = {each.list_name: each for each in network.components.values()}
    with TemporaryDirectory() as scratch:
        for table, path in files.items():
            rows = _rows(path, most_bytes)
            if table in components and rows:
                rows = _with_own_headings(path, rows, components[table])
            with (Path(scratch) / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)
        network.import_from_csv_folder(scratch, encoding="utf-8")


def _rows(path: Path, most_bytes: int) -> list[list[str]]:
    text = re.sub(r"\A\s*sep=.\n", "", read_text(path, most_bytes)).lstrip("\n")
    delimiter = max(",;\t|", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [[cell.strip() for cell in row] for row in reader if "".join(row).strip()]
    if delimiter == ",":
        return rows
    return [
        [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in row] for row in rows
    ]


def _with_own_headings(path: Path, rows: list[list[str]], component: Any) -> list[list[str]]:
    """In PyPSA's spelling, and with the names first. Any other heading is an attribute of the user's."""
    known = {name_key(each): each for each in component.defaults.index}
    header = [known.get(name_key(each), each) for each in rows[0]]
    if "name" not in header and (header[0] not in ("", "index", component.name) or not any(header)):
        raise InputError(f"{path}, row 1: has no heading name, with which PyPSA's tables begin")
    first = header.index("name") if "name" in header else 0
    return [[*row[first : first + 1], *row[:first], *row[first + 1 :]] for row in (header, *rows[1:])]


def _beginning(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(4_000).replace(b"\0", b"").decode("ascii", "ignore")
