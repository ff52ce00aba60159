"""The `train` step."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.model_file import write_failure
from kernel_ngrc.selection.defaults import find_estimator
from kernel_ngrc.steps.job import log
from kernel_ngrc.storage.files import PathLike, atomic


def train(data: TrainingSet, estimator: str, arguments: dict[str, Any]) -> Estimator | FitError:
    """Fit a model whose hyperparameters are given."""
    try:
        model = find_estimator(estimator)(**arguments).fit_prepared(data)
    except FitError as error:
        log.warning("%s", error, exc_info=error.__cause__)
        return error
    log.info("%s: %s", model, model.fitted_.method)
    return model


def adopt(choice: dict[str, Any], leaders: Sequence[PathLike], path: PathLike) -> None:
    """Save a search's winner, which its share has already fitted to all the rows."""
    if "failure" in choice:
        log.warning("%s", choice["failure"])
        write_failure(path, choice["failure"])
        return
    with atomic(path) as stream:
        stream.write(Path(leaders[choice.get("part", 0)]).read_bytes())
