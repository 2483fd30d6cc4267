import os

import pytest

# Tests must never write to the developer's own store.
os.environ.pop("MLFLOW_TRACKING_URI", None)


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """A fresh MLflow database takes seconds to make, so tests copy this one."""
    from commands import run

    folder = tmp_path_factory.mktemp("store")
    made = run(folder, "-c", "from tep_runner.tracking.store import Store; Store()")
    assert made.returncode == 0, made.stderr
    return folder / "mlflow.db"


@pytest.fixture
def workdir(tmp_path, empty_database):
    (tmp_path / "mlflow.db").write_bytes(empty_database.read_bytes())
    return tmp_path
