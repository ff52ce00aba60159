"""The `train` step."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.model_file import write_failure
from kernel_ngrc.selection.defaults import named_estimators
from kernel_ngrc.selection.progress import showing_progress
from kernel_ngrc.steps.job import log
from kernel_ngrc.storage.files import PathLike, atomic


def _fail(path: PathLike, reason: str) -> None:
    log.warning("%s", reason)
    write_failure(path, reason)


def train(data: TrainingSet, estimator: str, arguments: dict[str, Any], path: PathLike) -> None:
    """Save the fitted model or, if it cannot be fitted, the reason."""
    try:
        with showing_progress(f"Fitting {estimator}"):
            model = named_estimators()[estimator](**arguments).fit_prepared(data)
    except FitError as error:
        _fail(path, str(error))
    else:
        log.info("%s: %s", model, model.fitted_.method)
        model.save(path)


def adopt(choice: dict[str, Any], leaders: Sequence[PathLike], path: PathLike) -> None:
    """Save a search's winner, which its share has already fitted to all the rows."""
    if "failure" in choice:
        _fail(path, choice["failure"])
        return
    with atomic(path) as stream:
        stream.write(Path(leaders[choice.get("part", 0)]).read_bytes())
