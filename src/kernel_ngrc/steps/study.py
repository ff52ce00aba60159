"""The rows of a study, by the functions of a single system's steps and with no files between.

Each result is kept under a hash of all that it depends on. So a further value or repeat adds only
its own work, and settings share whatever the varied keys do not reach.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.errors import InputError
from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.sources.task import Move, Task, repeated_dataset
from kernel_ngrc.steps.job import log
from kernel_ngrc.steps.measurement import failed, measure
from kernel_ngrc.steps.rollout import roll_out
from kernel_ngrc.steps.training import train
from kernel_ngrc.storage.files import read_json, write_json


class StudyFolder:
    def __init__(self, folder: Path, code: str) -> None:
        self.folder = folder
        self.code = code  # the stamp of the library

    def _path(self, kind: str, settings: Any, suffix: str) -> Path:
        name = sha256(json.dumps([self.code, settings]).encode()).hexdigest()[:16]
        (self.folder / kind).mkdir(exist_ok=True)
        return self.folder / kind / (name + suffix)

    def _kept(self, kind: str, settings: Any, compute: Callable[[], Any]) -> Any:
        path = self._path(kind, settings, ".json")
        if not path.exists():
            write_json(path, compute())
        return read_json(path)

    def _data(self, draw: dict[str, Any], path: Path) -> Dataset:
        """Draw a repeat's data. All the repeats share the exponent of the source as written."""
        if path.exists():
            return Dataset.load(path)
        task = Task.model_validate(draw["task"])
        try:
            data = repeated_dataset(task, draw["repeat"], Move(*draw["move"]))
        except (InputError, OSError, MemoryError):
            raise
        except Exception as error:  # a `python` source may raise anything
            raise InputError(f"The source raised {error!r}.") from error
        if draw["estimate_exponent"]:
            exponent = self._kept("exponents", draw["task"]["source"], task.source.lyapunov)
            data = replace(data, exponent=exponent)
        data.save(path)
        return data

    def result(self, row: dict[str, Any]) -> dict[str, Any]:
        """Give what would be in a row's metrics.json and fit.json, and the file of its data.

        A failure is a result too. It is not kept, since it may have been the machine's.
        """
        path = self._path("fits", row, ".json")
        data_file = self._path("data", row["draw"], ".npz")
        if path.exists() and data_file.exists():
            return dict(read_json(path))
        result: dict[str, Any] = {"data_file": str(data_file.relative_to(self.folder))}
        try:
            data = self._data(row["draw"], data_file)
            training = TrainingData.of(data.training_set(row["warmup"]), **row["folds"])
        except InputError as error:  # the simulation blew up, or the rows are too few for the folds
            log.warning("%s", error, exc_info=error.__cause__)
            return result | {"measured": failed(str(error)), "choice": {}}
        model, result["choice"], _ = train(training, row["training"])
        result["measured"] = measure(data, roll_out(model, data, row["rollout"]), row["metrics"])
        if result["measured"]["status"] != "failed":
            write_json(path, result)
        return result
