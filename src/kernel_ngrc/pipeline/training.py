"""The `train` and `future` steps."""

from typing import Any

import numpy as np

from kernel_ngrc.arrays import Array
from kernel_ngrc.dataset import Dataset
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import ESTIMATORS, load
from kernel_ngrc.estimators.model_file import write_failure
from kernel_ngrc.files import PathLike
from kernel_ngrc.pipeline.job import log
from kernel_ngrc.scaling import TrainingSet


def train(data: TrainingSet, estimator: str, choice: dict[str, Any], path: PathLike) -> None:
    """Save the fitted model or, if it cannot be fitted, the reason."""
    try:
        if "failure" in choice:
            raise FitError(choice["failure"])
        model = ESTIMATORS[estimator](**choice["arguments"]).fit_prepared(data)
    except FitError as error:
        log.warning("%s", error)
        write_failure(path, str(error))
    else:
        log.info("%s: %s", model, model.fitted_.method)
        model.save(path)


def forecast_future(data: Dataset, model_path: PathLike, steps: int) -> tuple[Array, str]:
    """Refit on all the data and forecast past their end. The text says what went wrong, if any."""
    try:
        model = load(model_path).fit(data.targets)
    except FitError as error:
        return np.full((steps, len(data.names)), np.nan), f"It could not be refitted: {error}"
    path = model.fitted_.forecast(data.targets, steps)
    lost = np.isnan(path[:, 0])
    return path, f"It diverged at step {lost.argmax()}." if lost.any() else ""
