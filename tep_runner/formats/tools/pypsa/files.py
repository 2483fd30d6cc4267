"""Opening a PyPSA network, and naming what PyPSA itself passes over in its files."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tep_runner.formats.faults import quoted
from tep_runner.formats.ledger import Ledger
from tep_runner.formats.text import MAX_FILE_BYTES, read_text
from tep_runner.problem.errors import InputError

_MOST_BYTES = 10 * MAX_FILE_BYTES  # a year of snapshots is large, though only one is read
_NO_COMPONENTS = (
    "network",
    "snapshots",
    "investment_periods",
    "period",
    "timestep",
    "scenario",
    "breakpoint",
)
# What PyPSA warns of that is no loss of data, or that the reader refuses in its own words.
_HARMLESS = re.compile("Importing network from PyPSA version|not defined|standard type")


def is_pypsa_folder(path: Path) -> bool:
    """PyPSA's own network.csv says so. Without it: buses with no load, beside the tables that hold it."""
    marker, buses = path / "network.csv", path / "buses.csv"
    if marker.is_file() and "pypsa_version" in _first_line(marker):
        return True
    has_own_tables = any((path / f"{name}.csv").is_file() for name in ("loads", "snapshots"))
    headings = re.findall(r"\w+", _first_line(buses)) if has_own_tables and buses.is_file() else []
    return (
        headings[:1] in (["name"], ["Bus"])
        and (len(headings) == 1 or "v_nom" in headings)
        and not any(re.search("load|demand|^pd$", each.lower()) for each in headings)
    )


def is_pypsa_network(source: object) -> bool:
    return any(kind.__module__.startswith("pypsa.") for kind in type(source).__mro__)


@contextmanager
def opened(source: Any, ledger: Ledger) -> Iterator[Any]:
    """The network of a path, or a copy of an object. Whatever PyPSA raises becomes one message."""
    logger, heard = logging.getLogger("pypsa"), BufferingHandler(10**6)
    propagates, level = logger.propagate, logger.level
    logger.propagate = False
    logger.setLevel(logging.WARNING)
    logger.addHandler(heard)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            network = _network(source, ledger)
            said = dict.fromkeys(" ".join(each.getMessage().split())[:200] for each in heard.buffer)
            ledger.note("what PyPSA warns of", (each for each in said if not _HARMLESS.search(each)))
            yield network
    except InputError:
        raise
    except Exception as error:
        cause = str(error).strip()[:300]
        raise InputError(f"{ledger.place}: PyPSA could not read it as a network: {cause}") from None
    finally:
        logger.removeHandler(heard)
        logger.setLevel(level)
        logger.propagate = propagates


def _network(source: Any, ledger: Ledger) -> Any:
    try:
        import pypsa
        import xarray
    except ImportError:
        advice = "pip install 'tep-runner[pypsa]'"
        raise InputError(f"{ledger.place}: reading a PyPSA network needs PyPSA: {advice}") from None
    with pypsa.option_context("general.allow_network_requests", False):  # it would look for updates
        network = pypsa.Network()
        if not isinstance(source, Path):
            network.import_from_netcdf(source.export_to_netcdf())  # `copy` refuses a solved network
            return network
        files = (
            sorted(each for each in source.glob("*.csv") if each.name[0] not in ".~")
            if source.is_dir()
            else [source]
        )
        if sum(each.stat().st_size for each in files) > _MOST_BYTES:
            raise InputError(f"{source}: larger than the limit of {_MOST_BYTES // 10**6} MB")
        if source.is_dir():
            _import_folder(network, files)
            stored = [each.stem for each in files]
        else:
            with xarray.open_dataset(source.resolve(), engine="netcdf4") as dataset:
                network.import_from_netcdf(dataset)
                stored = list(map(str, dataset.variables))
    known = (*_NO_COMPONENTS, *(component.list_name for component in network.components.values()))
    ledger.note(
        "data that PyPSA does not know", (quoted(each) for each in stored if not each.startswith(known))
    )
    return network


def _import_folder(network: Any, files: list[Path]) -> None:
    """By way of copies in plain UTF-8, since PyPSA would misread what a spreadsheet has saved."""
    with TemporaryDirectory() as folder:
        for path in files:
            text = read_text(path, _MOST_BYTES)
            header = text.partition("\n")[0]
            if "," not in header and (separator := re.search("[;\t|]", header)):
                raise InputError(
                    f"{path}, row 1: has {separator[0]!r} between its cells, and PyPSA reads only commas"
                )
            (Path(folder) / path.name).write_text(text, encoding="utf-8")
        network.import_from_csv_folder(folder, encoding="utf-8")


def _first_line(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(4_000).replace(b"\0", b"").decode("ascii", "ignore").partition("\n")[0]
