"""A MATPOWER case in MATLAB's binary format."""

import io
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from tep_runner.formats.matpower.case import COLUMNS, EXTRAS, Case, Matrix, matrix_text
from tep_runner.formats.text import MAX_UNPACKED_BYTES, read_bytes
from tep_runner.problem.errors import InputError

_HEADER_BYTES, _COMPRESSED = 128, 15


def read_mat_file(path: Path) -> Case:
    from scipy.io import loadmat

    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: is in MATLAB's HDF5 format; save it again with the option -v7")
    try:
        is_too_large = _unpacked_bytes(data) > MAX_UNPACKED_BYTES
        variables = {} if is_too_large else loadmat(io.BytesIO(data), simplify_cells=True)
    except Exception as error:  # SciPy passes on whatever a damaged file causes
        raise InputError(f"{path}: not a readable MATLAB file ({error})") from None
    if is_too_large:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
    variables = {name: value for name, value in variables.items() if not name.startswith("__")}
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"{path}: holds the cases {', '.join(cases)}; save one alone, or name it mpc")
    fields = cases.get("mpc") or next(iter(cases.values()), variables)
    matrices = {name: _matrix(path, name, fields[name]) for name in ("baseMVA", *COLUMNS) if name in fields}
    others = {name: _literal(value) for name, value in fields.items() if name not in matrices}
    return Case(
        matrices | {name: _matrix(path, name, fields[name]) for name in EXTRAS if others.get(name)}, others
    )


def _matrix(path: Path, name: str, value: Any) -> Matrix:
    if (
        not isinstance(value, np.ndarray | int | float)
        or np.asarray(value).dtype.kind not in "biuf"
        or np.ndim(value) > 2
    ):
        raise InputError(f"{path}: mpc.{name} is not a matrix of numbers")
    return Matrix(np.array(value, dtype=float, ndmin=2) if np.size(value) else np.zeros((0, 0)))


def _literal(value: Any) -> str | None:
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim <= 2
    return matrix_text(np.array(value, dtype=float, ndmin=2)) if is_numeric else None


def _unpacked_bytes(data: bytes) -> int:
    """Up to just past the limit, so that a small file cannot fill the memory."""
    order, at, total = "<" if data[126:128] == b"IM" else ">", _HEADER_BYTES, 0
    while data.startswith(b"MATLAB") and at + 8 <= len(data) and total <= MAX_UNPACKED_BYTES:
        kind, size = struct.unpack_from(f"{order}II", data, at)
        body, at = data[at + 8 : at + 8 + size], at + 8 + size
        total += (
            len(zlib.decompressobj().decompress(body, MAX_UNPACKED_BYTES + 1))
            if kind == _COMPRESSED
            else size
        )
    return total
