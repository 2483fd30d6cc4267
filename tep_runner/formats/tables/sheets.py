"""Finding the tables among a workbook's sheets or a folder's CSV files."""

import csv
import io
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache, partial
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

from tep_runner.formats.faults import quoted
from tep_runner.formats.tables.headings import (
    IGNORE,
    Renames,
    is_header,
    name_key,
    read_headings,
    table_named,
)
from tep_runner.formats.tables.vocabulary import (
    CANDIDATE_NAMES,
    CONTINGENCIES,
    CORRIDORS,
    PLAN,
    PROFILES,
    PROJECTS,
    SCENARIOS,
    SYSTEM_TABLES,
)
from tep_runner.formats.text import MAX_FILE_BYTES, MAX_PROFILE_BYTES, read_text
from tep_runner.problem.errors import InputError, first_few

log = logging.getLogger(__name__)

MAX_ROWS = 250_000
HEADER_WITHIN_ROWS = 50
REQUIRED_TABLES = ("buses", "corridors")
CANDIDATES = "candidates"
LINE_TABLES = ("corridors", CANDIDATES)  # in the order in which their rows are numbered
_MOST_TEXT_ROWS = 500  # tried as the header of a further table

Cell = str | float
Row = tuple[int, Sequence[Cell]]  # with its number in the file, from 1


class Block(NamedTuple):
    """The filled rows of one table, with any titles above its header."""

    place: str
    rows: list[Row]
    usual_mark: str | None = None  # the decimal mark that the kind of file suggests


class Sheet(NamedTuple):
    name: str
    read: Callable[[], Block]


class _Header(NamedTuple):
    table: str
    row: int
    first: int  # columns
    beyond: int


def block_of(place: str, rows: Iterable[Row], usual_mark: str | None = None) -> Block:
    clean = lru_cache(100_000)(
        _clean
    )  # a year of factors repeats a few thousand texts, which then share memory
    cleaned = ((number, [clean(cell) for cell in cells]) for number, cells in rows)
    most = MAX_ROWS + HEADER_WITHIN_ROWS
    filled: list[Row] = list(islice((row for row in cleaned if any(cell != "" for cell in row[1])), most + 1))
    if len(filled) > most:
        raise InputError(f"{place}: more rows than the limit of {MAX_ROWS:,}")
    return Block(place, filled, usual_mark)


def without_scratch_rows(place: str, rows: list[Row], header: Sequence[Cell]) -> list[Row]:
    """They have cells only to the right of the last heading, as where sums run past a table's end."""
    width = max((at + 1 for at, cell in enumerate(header) if cell != ""), default=0)
    is_scratch = [not any(cell != "" for cell in cells[:width]) for _, cells in rows]
    if numbers := [str(number) for (number, _), is_so in zip(rows, is_scratch, strict=True) if is_so]:
        log.warning(
            "%s, row %s: has cells only beside the table, and is passed over", place, first_few(numbers)
        )
    return [row for row, is_so in zip(rows, is_scratch, strict=True) if not is_so]


def sheets_of_csv_files(path: Path, renames: Renames) -> list[Sheet]:
    """A folder of them, or one that holds all tables."""
    files = [each for each in sorted(path.iterdir()) if each.name[0] not in ".~"] if path.is_dir() else [path]
    tables = [each for each in files if each.suffix.lower() == ".csv"]
    found = {table_named(each.stem, renames) for each in tables} | {None, IGNORE}
    if others := [
        each.name for each in files if each.is_file() and table_named(each.stem, renames) not in found
    ]:
        log.warning("%s: not read, as only a folder's .csv files are: %s", path, first_few(others))
    return [Sheet(each.stem, partial(read_csv, each, renames)) for each in tables]


def read_csv(path: Path, renames: Renames) -> Block:
    """Read a delimited file, taking the delimiter under which a row names the most known columns."""
    text = read_text(
        path, MAX_PROFILE_BYTES if table_named(path.stem, renames) == PROFILES.name else MAX_FILE_BYTES
    )
    lines = [line for line in text[:100_000].split("\n")[: 4 * HEADER_WITHIN_ROWS] if line.strip()]
    head = [line for line in lines if re.search(r"[^\W\d]", line)]

    def known_columns(delimiter: str) -> tuple[int, bool, int]:
        rows = [line.split(delimiter)[:100] for line in head[:HEADER_WITHIN_ROWS] if delimiter in line]
        schemas = (*SYSTEM_TABLES.values(), PLAN)
        named = (
            sum(
                bool(each.column)
                for each in read_headings(schema, [cell.strip('" ') for cell in row], renames)
            )
            for row in rows
            for schema in schemas
        )
        # The headings of profiles are the user's own, but their rows are of one length.
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        is_regular = len(rows) > 0 and max(widths.values()) > len(lines) / 2
        return max(named, default=0), is_regular, len(rows)

    delimiter = max(",;\t|", key=known_columns)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = _without_comments(path, ((reader.line_num, cells) for cells in reader))
        return block_of(str(path), rows, "." if delimiter == "," else None)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None


def find_tables(place: str, sheets: list[Sheet], renames: Renames) -> tuple[dict[str, Block], list[str]]:
    """Each table by its name, with CANDIDATES for a second one of corridors; and the sheets not read."""
    sheets = [sheet._replace(read=cache(sheet.read)) for sheet in sheets]
    offered = [sheet for sheet in sheets if _offers_candidates(sheet, renames)]
    if len(offered) == 1:
        tables, unread = _find_tables(place, [each for each in sheets if each not in offered], renames)
        # `lines_new` beside a whole corridors table is more likely its next version.
        if "corridors" in tables and (
            "candidat" in name_key(offered[0].name)
            or not _has_column(tables["corridors"], "max_new", renames)
        ):
            return tables | {CANDIDATES: offered[0].read()}, unread
    return _find_tables(place, sheets, renames)


def names_existing(place: str) -> bool:
    """Whether a table's file or sheet is called as `existing_lines` is."""
    return "exist" in name_key(re.split(r"[/\\]|, sheet ", place)[-1])


def _offers_candidates(sheet: Sheet, renames: Renames) -> bool:
    return (
        re.search(CANDIDATE_NAMES, name_key(sheet.name)) is not None
        and table_named(sheet.name, renames) is None
        and list(_tables_in(sheet.read(), renames)) == ["corridors"]
    )


def _has_column(corridors: Block, column: str, renames: Renames) -> bool:
    early = (read_headings(CORRIDORS, cells, renames) for _, cells in corridors.rows[:HEADER_WITHIN_ROWS])
    return any(each.column == column for headings in early for each in headings)


def _find_tables(place: str, sheets: list[Sheet], renames: Renames) -> tuple[dict[str, Block], list[str]]:
    """A sheet with another name may be a draft, so it is searched only for a table that must be there."""
    named = [(sheet, table_named(sheet.name, renames)) for sheet in sheets]
    tables: dict[str, Block] = {}
    displaced: list[str] = []  # second tables of a kind, on a shared sheet
    used = {sheet.name for sheet, table in named if table == IGNORE}
    for table in SYSTEM_TABLES:
        fitting = [sheet for sheet, its_table in named if its_table == table]
        mapped = [sheet for sheet in fitting if name_key(sheet.name) in renames]
        fitting = (
            mapped
            or [sheet for sheet in fitting if name_key(sheet.name).removesuffix("csv") == name_key(table)]
            or fitting
        )
        _refuse_rivals(place, table, fitting)
        for sheet in fitting:
            block = sheet.read()
            shared = {table: block} if table == PROFILES.name else _tables_in(block, renames)
            is_sure = table in REQUIRED_TABLES or (
                name_key(table) == name_key(sheet.name)
                and table not in (SCENARIOS.name, PROJECTS.name, CONTINGENCIES.name)
            )
            if table not in shared and not is_sure and not mapped:
                continue  # such as a legend called Units
            shared = shared if len(shared) > 1 and table in shared else {table: block}
            displaced += [each.place for kind, each in shared.items() if kind != table and kind in tables]
            displaced += [tables[table].place] if table in tables else []
            tables = shared | tables | {table: shared[table]}
            used.add(sheet.name)
    if missing := [table for table in REQUIRED_TABLES if table not in tables]:
        found = {sheet: _tables_in(sheet.read(), renames) for sheet in sheets if sheet.name not in used}
        for table in missing:
            fitting = [sheet for sheet, its_tables in found.items() if table in its_tables]
            _refuse_rivals(place, table, fitting)
            for sheet in fitting:
                if sheet.name not in used:
                    displaced += [each.place for kind, each in found[sheet].items() if kind in tables]
                tables = found[sheet] | tables
                used.add(sheet.name)
    return tables, [sheet.name for sheet in sheets if sheet.name not in used] + [
        Path(each).name for each in displaced
    ]


def _refuse_rivals(place: str, table: str, sheets: list[Sheet]) -> None:
    if len(sheets) > 1:
        names = " and ".join(quoted(sheet.name) for sheet in sheets)
        advice = f"join them into one or, to read only one, name it {table}"
        if table == "corridors":
            advice += ". Two may also be named existing_lines and candidate_lines"
        raise InputError(f"{place}: {names} each look like the {table} table; {advice}")


def _tables_in(block: Block, renames: Renames) -> dict[str, Block]:
    """The tables of a sheet, which may stand one below another or side by side."""
    headers = _headers(block, renames)
    if len(headers) < 2:
        return {header.table: block for header in headers}
    tables, taken = {}, Counter[int]()
    for header in headers:
        beyond = min(
            (
                other.first
                for other in headers
                if other.first >= header.beyond and _is_beside(block, header, other)
            ),
            default=None,
        )
        under = [
            other
            for other in headers
            if other.row > header.row and other.first < (beyond or 10**6) and other.beyond > header.first
        ]
        rows = [
            (number, cells[header.first : beyond])
            for number, cells in block.rows[header.row : min((other.row for other in under), default=None)]
        ]
        rows = [row for row in rows if any(cell != "" for cell in row[1])]
        while under and _is_title(rows[-1], rows[-2][0] if len(rows) > 1 else None):
            rows.pop()
        tables[header.table] = block._replace(place=f"{block.place} ({header.table})", rows=rows)
        for number, cells in rows:
            taken[number] += sum(cell != "" for cell in cells)
    # One cell left over is likely a title, unless it stands beside a table.
    left = {number: sum(cell != "" for cell in cells) - taken[number] for number, cells in block.rows}
    if rows_left := [str(number) for number, count in left.items() if count > (not taken[number])]:
        log.warning(
            "%s, row %s: has cells outside its tables, which are not read", block.place, first_few(rows_left)
        )
    return tables


def _headers(block: Block, renames: Renames) -> list[_Header]:
    """The first header of each table. Tables side by side have an empty column between them."""
    found: dict[str, _Header] = {}
    text_rows = (at for at, (_, cells) in enumerate(block.rows) if _has_words_in_a_row(cells))
    for at in islice(text_rows, _MOST_TEXT_ROWS):
        for is_filled, run in groupby(enumerate(block.rows[at][1]), key=lambda each: each[1] != ""):
            columns, cells = zip(*run, strict=True)
            fitting = (
                name
                for name, schema in SYSTEM_TABLES.items()
                if is_filled and schema is not PROFILES and is_header(schema, cells, renames)
            )
            if table := next(fitting, None):
                first = found.setdefault(table, _Header(table, at, columns[0], columns[-1] + 1))
                # The same header again, with no other table between, only continues its table.
                is_repeat = (
                    tuple(block.rows[first.row][1][first.first : first.beyond]) == cells
                    and first.first == columns[0]
                )
                if not is_repeat or any(
                    first.row < other.row < at and other.first < first.beyond for other in found.values()
                ):
                    numbers = f"{block.rows[first.row][0]} and {block.rows[at][0]}"
                    raise InputError(
                        f"{block.place}, rows {numbers}: each heads a {table} table; join them into one"
                    )
    return list(found.values())


def _has_words_in_a_row(cells: Sequence[Cell]) -> bool:
    """A header is a run of filled cells in which none is a number."""
    runs = ([*run] for is_filled, run in groupby(cells, key=lambda cell: cell != "") if is_filled)
    return any(len(run) > 1 and all(map(is_word, run)) for run in runs)


def is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not re.fullmatch(r"[-+\d.,\s]+", cell)


def _is_beside(block: Block, left: _Header, right: _Header) -> bool:
    return all(
        len(cells) < right.first or cells[right.first - 1] == ""
        for _, cells in [block.rows[left.row], block.rows[right.row]]
    )


def _is_title(row: Row, number_above: int | None) -> bool:
    """A lone word after an empty row belongs to the next table. A bus with blank cells has none before it."""
    filled = [cell for cell in row[1] if cell != ""]
    is_apart = number_above is not None and row[0] > number_above + 1
    return (
        len(filled) == 1 and is_word(filled[0]) and (is_apart or table_named(str(filled[0]), {}) is not None)
    )


def _without_comments(path: Path, rows: Iterable[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    """A row that starts with # but holds numbers is data: `#3` is a fair name for a bus or an event."""
    doubtful, width = list[str](), 0
    for number, cells in rows:
        is_marked = bool(cells) and cells[0].startswith("#")
        if not is_marked or any(re.match(r"\s*[-+.]?\d", cell) for cell in cells[1:]):
            width = len(cells) or width
            yield number, cells
        elif len(cells) == width and any(map(str.strip, cells[1:])):
            if re.match(r"#\d", cells[0]):
                yield number, cells
            elif re.match(r"#\w", cells[0]):
                doubtful.append(str(number))
    if doubtful:
        log.warning("%s, row %s: starts with #, and so is taken as a comment", path, first_few(doubtful))


def _clean(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    return " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", cell)).split())
