"""Text files in and out: the one place that decodes, and the one that writes."""

import codecs
import csv
import io
import logging
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from tep_runner.problem.errors import InputError

log = logging.getLogger(__name__)

MAX_FILE_BYTES = 20_000_000
MAX_PROFILE_BYTES = 60_000_000
MAX_UNPACKED_BYTES = 60_000_000

_MOST_SPARES = 3
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FORMULA = re.compile(r"'*(?![-+]?[\d.]+(e[-+]?\d+)?$)[=+\-@]")


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise InputError(f"{path}: larger than the limit of {most // 10**6} MB")
    return data


def read_text(path: Path, most: int = MAX_FILE_BYTES) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    data = read_bytes(path, most)
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{path}: not a text file in UTF-8, UTF-16 or Windows-1252")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if data[:200].count(0) > len(data[:200]) // 4:
        return ["utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    write_bytes(path, text.encode(encoding))


def write_bytes(path: Path, data: bytes) -> None:
    """Replace the file in one step, so that a killed process never leaves half of it.

    Windows locks a file that is open in Excel. The data then goes beside it, where `newest` finds it.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(data)
        _move_in(draft, path, _MOST_SPARES)
    finally:
        draft.unlink(missing_ok=True)


def _move_in(draft: Path, path: Path, spares_left: int) -> None:
    spare = spare_of(path)
    try:
        draft.replace(path)
    except OSError as error:
        if not spares_left or not path.exists():
            raise
        if not spare.exists():
            cause = f"cannot be replaced ({error.strerror}; is it open in another program?)"
            log.warning("%s %s, so its new contents are in %s", path, cause, spare.name)
        return _move_in(draft, spare, spares_left - 1)
    if spare.exists():
        remove(spare)


def spare_of(path: Path) -> Path:
    return path.with_suffix(f".new{path.suffix}")


def newest(path: Path) -> Path:
    """The file that holds what was last written to `path`."""
    return newest(spare_of(path)) if spare_of(path).exists() else path


def remove(path: Path) -> None:
    """An outdated file, with any spare of it."""
    if spare_of(path).exists():
        remove(spare_of(path))
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        log.warning("%s is out of date, and cannot be removed (%s)", path, error.strerror)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_cell(value) for value in row] for row in (header, *rows))
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        # The apostrophe stops a spreadsheet from running a label as a formula.
        return f"'{value}" if _FORMULA.match(value) else value
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return value


def unescape_formula(cell: str) -> str:
    """Undo the apostrophe that is written before a label that looks like a formula, or a comment."""
    return cell[1:] if cell.startswith("'") and (_FORMULA.match(cell) or cell.startswith("'#")) else cell
