"""Opening a PyPSA network, and naming what PyPSA itself passes over in its files."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from tep_runner.formats.faults import quoted
from tep_runner.formats.ledger import Ledger
from tep_runner.formats.text import MAX_FILE_BYTES
from tep_runner.formats.tools.pypsa.folder import csv_files, import_folder
from tep_runner.problem.errors import InputError

_MOST_BYTES = 10 * MAX_FILE_BYTES  # a year of snapshots is large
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


def is_pypsa_network(source: object) -> bool:
    return any(kind.__module__.startswith("pypsa.") for kind in type(source).__mro__)


@contextmanager
def opened(source: Any, ledger: Ledger) -> Iterator[Any]:
    """The network of a path, a copy of an object, or for None an empty one.

    Whatever PyPSA raises becomes one message."""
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
        if source is None:
            return network
        if not isinstance(source, Path):
            network.import_from_netcdf(source.export_to_netcdf())  # `copy` refuses a solved network
            return network
        files = csv_files(source) if source.is_dir() else {"": source}
        if sum(each.stat().st_size for each in files.values()) > _MOST_BYTES:
            raise InputError(f"{source}: larger than the limit of {_MOST_BYTES // 10**6} MB")
        if source.is_dir():
            import_folder(network, files, _MOST_BYTES)
            stored = list(files)
        else:
            with xarray.open_dataset(source.resolve(), engine="netcdf4") as dataset:
                network.import_from_netcdf(dataset)
                stored = list(map(str, dataset.variables))
    known = (*_NO_COMPONENTS, *(component.list_name for component in network.components.values()))
    ledger.note(
        "data that PyPSA does not know", (quoted(each) for each in stored if not each.startswith(known))
    )
    return network
