"""The `train` step."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import ESTIMATORS, load
from kernel_ngrc.estimators.model_file import write_failure
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.selection.cross_validation import Outcome
from kernel_ngrc.selection.progress import showing_rows
from kernel_ngrc.selection.recommendation import recommend
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.job import log
from kernel_ngrc.storage.files import PathLike, atomic, read_json


def _fail(path: PathLike, reason: str) -> None:
    log.warning("%s", reason)
    write_failure(path, reason)


def train(data: TrainingSet, estimator: str, arguments: dict[str, Any], path: PathLike) -> None:
    """Save the fitted model or, if it cannot be fitted, the reason."""
    try:
        with showing_rows(f"Fitting {estimator}"):
            model = ESTIMATORS[estimator](**arguments).fit_prepared(data)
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
        stream.write(Path(leaders[choice["part"]]).read_bytes())


def combine(
    data: TrainingData,
    shares: Sequence[PathLike],
    leaders: Sequence[PathLike],
    scorer: dict[str, Any],
    path: PathLike,
) -> None:
    """Save the `Auto` that follows from these searches."""
    outcomes = [
        Outcome(record, None if record["leader"] is None else load(leader))
        for record, leader in zip(map(read_json, shares), leaders, strict=True)
    ]
    try:
        found = recommend(data, outcomes, Scorer(**scorer))
    except FitError as error:
        _fail(path, str(error))
    else:
        Auto(horizon=scorer["horizon"]).adopt(found).save(path)
