"""A job's hold on the folder that Hydra gave it, which may still have an earlier run in it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from logging.handlers import MemoryHandler
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from tep_runner.experiment import run_folder
from tep_runner.experiment.run_folder import JobRecord
from tep_runner.formats.text import newest, write_text
from tep_runner.problem.errors import InputError

_HYDRA = ".hydra"


class JobFolder:
    """Until `claim`, the folder is left as it is, and the job's record is only a note for the summary."""

    def __init__(self, path: Path, config: DictConfig) -> None:
        self.path, self._config, self._is_claimed = path, config, False
        self._held_logs: list[MemoryHandler] = []
        self._note: Path | None = None

    def save(self, record: JobRecord) -> None:
        if self._is_claimed:
            record.save(self.path)
        else:
            self._note = self.path / run_folder.note_name(record.invocation, str(record.number))
            record.save(self.path, self._note.name)

    def claim(self) -> None:
        """Make the folder this job's. Call it with the folder's lock held."""
        if self._is_claimed:
            return
        if run_folder.holds_results(self.path):
            self._set_aside()
        if self._note is not None:
            self._note.unlink()
        save_hydra_config(self._config, self.path)
        self._is_claimed = True
        for held in self._held_logs:
            held.capacity = 0
            held.flush()

    @contextmanager
    def holding_logs(self) -> Iterator[None]:
        """Hydra's log file is in the folder too, so its lines wait for `claim`."""
        root = logging.getLogger()
        for handler in [each for each in root.handlers if isinstance(each, logging.FileHandler)]:
            self._held_logs.append(MemoryHandler(10**9, logging.CRITICAL + 1, handler, flushOnClose=False))
            root.removeHandler(handler)
            root.addHandler(self._held_logs[-1])
        try:
            yield
        finally:
            for held in self._held_logs:
                root.removeHandler(held)
                held.buffer.clear()

    def _exports(self) -> list[str]:
        """The name of the model that the earlier run wrote, if it did."""
        earlier = run_folder.stored_job(self.path)
        export = earlier.params.get("export", "None") if earlier else "None"
        return [] if export == "None" else [Path(export).name]

    def _set_aside(self) -> None:
        """job.json goes last: should this be cut short, the next job finds a run here and moves the rest."""
        places = (self.path / run_folder.EARLIER / str(number) for number in count(1))
        place = next(place for place in places if not place.exists())
        place.mkdir(parents=True)
        log_file = f"{HydraConfig.get().job.name}.log"
        names = [*run_folder.OUTPUTS, *self._exports(), run_folder.SYSTEM, _HYDRA, log_file, run_folder.JOB]
        paths = [each for name in names for each in (newest(self.path / name), self.path / name)]
        _move_all([path for path in dict.fromkeys(paths) if path.exists()], place)
        logging.getLogger(__name__).info("The results that were in this folder are now in %s", place)


def _move_all(paths: list[Path], place: Path) -> None:
    """Or none of them, as Windows will not move a file that is open."""
    for at, path in enumerate(paths):
        try:
            path.rename(place / path.name)
        except OSError as error:
            for moved in paths[:at]:
                (place / moved.name).rename(moved)
            with suppress(OSError):
                place.rmdir()
                place.parent.rmdir()
            raise InputError(
                f"{path}: is an earlier run's, and cannot be moved aside ({error.strerror}); "
                "close it in the program that has it open, or choose another folder"
            ) from None


def save_hydra_config(config: DictConfig, folder: Path) -> None:
    """What Hydra would write itself, but it does so before a job can see whose folder it is."""
    hydra: DictConfig = HydraConfig.instance().cfg  # type: ignore[assignment]
    if hydra.hydra.output_subdir is None:
        for name, part in (("config", config), ("hydra", hydra), ("overrides", hydra.hydra.overrides.task)):
            write_text(folder / _HYDRA / f"{name}.yaml", OmegaConf.to_yaml(part))
