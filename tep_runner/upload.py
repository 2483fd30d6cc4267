"""python -m tep_runner.upload FOLDER...: send run folders that the tracking store lacks."""

import argparse
from pathlib import Path

from tep_runner.experiment import run_folder
from tep_runner.experiment.entry import exit_with
from tep_runner.experiment.uploading import upload
from tep_runner.problem.errors import InputError
from tep_runner.tracking.store import Store


def main() -> int:
    parser = argparse.ArgumentParser("python -m tep_runner.upload", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="run folders, or folders that hold them")
    folders = []
    for root in parser.parse_args().folders:
        found = sorted(path.parent for path in root.rglob(run_folder.JOB))
        if not found:
            raise InputError(f"{root}: holds no run folder (one with a {run_folder.JOB})")
        folders += found
    store = Store()
    for folder in folders:
        print(f"{folder}: {'uploaded' if upload(store, folder) else 'nothing to upload'}")
    return 0


if __name__ == "__main__":
    exit_with(main)
