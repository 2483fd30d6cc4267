"""The folder in which Numba keeps compiled kernels, and its repair."""

import logging
import os
import sys
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryFile
from zlib import crc32

import llvmlite
import numba
from llvmlite import binding

log = logging.getLogger(__name__)

_CHECKSUM = ".crc"


def _folder() -> Path | None:
    """It is named after all that the machine code depends on. None if it cannot be written.

    Numba notices edits only in a kernel's own file, and would keep stale copies of the ones it calls. And the
    unlike nodes of a cluster, which share a home, would overwrite each other's files.
    """
    sources = sorted(Path(__file__).parents[1].glob("**/kernels/*.py"))
    features = ""
    with suppress(RuntimeError):  # LLVM cannot tell on some processors
        features = binding.get_host_cpu_features().flatten()
    processor = [
        binding.get_host_cpu_name(),
        features,
        *map(os.environ.get, ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")),
    ]
    compiler = [numba.__version__, llvmlite.__version__, sys.version_info[:2]]
    digest = sha256(
        b"".join([*(path.read_bytes() for path in sources), repr([processor, compiler]).encode()])
    )
    try:
        user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
        home = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache / "tep-runner").expanduser()
        folder = home / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # the second is for an account without a home
        return None
    return folder


FOLDER = _folder()


def files_of(kernel: str = "*") -> list[Path]:
    """Its index, its machine code and their checksums."""
    return list(FOLDER.glob(f"*/*.{kernel}-*")) if FOLDER else []


def seal(kernel: str) -> None:
    """Note the checksum of newly compiled code."""
    for path in files_of(kernel):
        if path.suffix == ".nbc":
            with suppress(OSError):
                path.with_suffix(_CHECKSUM).write_text(str(crc32(path.read_bytes())))


@cache
def drop_damaged_code() -> None:
    """Numba would run it as it is, and crash."""
    for path in files_of():
        if path.suffix == _CHECKSUM:
            with suppress(OSError):
                noted, code = path.read_bytes(), path.with_suffix(".nbc")
                if noted and noted != str(crc32(code.read_bytes())).encode():
                    log.warning("%s is damaged, and is compiled again", code)
                    path.unlink()
                    code.unlink()


def clear() -> None:
    for path in files_of():
        with suppress(OSError):
            path.unlink()
