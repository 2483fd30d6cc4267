"""A store that is one SQLite file, with its artifacts in `mlruns` beside it."""

import logging
import re
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote

from filelock import FileLock

log = logging.getLogger(__name__)

_ARTIFACTS = "mlruns"
_BUSY_SECONDS = 60


def uri_of(database: Path) -> str:
    """SQLAlchemy escapes what it will unescape, such as the % of a folder's name."""
    from sqlalchemy.engine import URL  # slow, and a run without tracking has no use for it

    return URL.create("sqlite", database=database.resolve().as_posix()).render_as_string()


def database_of(uri: str) -> Path | None:
    from sqlalchemy.engine import make_url

    name = make_url(uri).database if uri.startswith("sqlite:///") else None
    return Path(name) if name else None


def create_database(path: Path) -> None:
    """Build it aside and move it in whole: two first uses at once, or one cut short, corrupt the schema."""
    from mlflow import MlflowClient

    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{path}.lock"), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if not path.exists():
            built = Path(scratch, "mlflow.db")
            MlflowClient(uri_of(built)).search_experiments(max_results=1)
            Path(shutil.copy(built, f"{path}.new")).replace(path)


def follow_move(database: Path) -> None:
    """Point the store at its own folder, if that was moved or copied.

    MLflow stores absolute paths and has no call that changes them.
    """
    database = database.resolve()
    try:
        with closing(sqlite3.connect(database, timeout=_BUSY_SECONDS)) as connection, connection:
            if not connection.execute("PRAGMA table_info(experiments)").fetchall():
                return  # an empty file, which MLflow fills
            experiments = connection.execute("SELECT experiment_id, artifact_location FROM experiments")
            for number, location in experiments.fetchall():
                _move_experiment(connection, database, number, location or "")
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith("SQLITE_READONLY"):
            raise
        log.warning("%s has moved but is read-only, so its artifacts may not be found", database)


def _move_experiment(connection: sqlite3.Connection, database: Path, number: int, location: str) -> None:
    home = database.parent
    folder = home / _ARTIFACTS / str(number)
    usual = re.fullmatch(rf"(file://)?(.*)/{_ARTIFACTS}/{number}", location)
    if usual is None or location == _location(folder) or not location.startswith(("/", "file://")):
        return  # it is in place, or somebody chose another
    old_home = Path((unquote(usual[2]) if usual[1] else usual[2]) or "/")
    runs = connection.execute("SELECT run_uuid FROM runs WHERE experiment_id = ?", (number,)).fetchall()
    # A store named by MLFLOW_TRACKING_URI may have kept its artifacts wherever its first run was started.
    has_left = (old_home / database.name).exists() or (home == Path.cwd() and not old_home.exists())
    if runs and not folder.exists() and not has_left:
        return
    connection.execute(
        "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (_location(folder), number)
    )
    for (run_id,) in runs:
        _move_run(connection, run_id, folder / run_id / "artifacts")
        _move_run_folder(connection, run_id, old_home, home)


def _move_run(connection: sqlite3.Connection, run_id: str, beside: Path) -> None:
    """Artifacts that did not come along keep their address. A job that never closed its run has none yet."""
    tags = {key for (key,) in connection.execute("SELECT key FROM tags WHERE run_uuid = ?", (run_id,))}
    if beside.exists() or ("job_hash" in tags and "status" not in tags):
        connection.execute("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", (_location(beside), run_id))


def _move_run_folder(connection: sqlite3.Connection, run_id: str, old_home: Path, home: Path) -> None:
    where = "WHERE run_uuid = ? AND key = 'run_folder'"
    for (folder,) in connection.execute(f"SELECT value FROM tags {where}", (run_id,)).fetchall():
        if Path(folder).is_relative_to(old_home):
            connection.execute(
                f"UPDATE tags SET value = ? {where}", (str(home / Path(folder).relative_to(old_home)), run_id)
            )


def _location(folder: Path) -> str:
    """MLflow reads even a plain path as a URI, so one with %, ? or # in it has to be written as such."""
    return folder.as_uri() if re.search("[%?#;]", str(folder)) else str(folder)
