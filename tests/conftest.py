import gc
import os
from contextlib import chdir

import pytest

# Tests must never write to the developer's own store.
os.environ.pop("MLFLOW_TRACKING_URI", None)


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all the libraries that the tests import


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """A fresh MLflow database takes seconds to make, so tests copy this one."""
    from commands import client

    folder = tmp_path_factory.mktemp("store")
    with chdir(folder):
        client(folder).search_experiments()
    return folder / "mlflow.db"


@pytest.fixture
def workdir(tmp_path, empty_database):
    (tmp_path / "mlflow.db").write_bytes(empty_database.read_bytes())
    return tmp_path
