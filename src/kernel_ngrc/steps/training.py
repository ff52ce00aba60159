"""The `train` and `future` steps."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import ESTIMATORS, load
from kernel_ngrc.estimators.model_file import write_failure
from kernel_ngrc.solvers.qr import progress
from kernel_ngrc.steps.job import log, progress_bar
from kernel_ngrc.storage.files import PathLike


@contextmanager
def _showing_progress(title: str, rows: int) -> Iterator[None]:
    """A bar for a fit that streams over the rows. A Cholesky factorisation reports nothing."""

    def advance(record: logging.LogRecord) -> bool:
        done: Any = record.args
        bar.update(done[0] - bar.n)
        return False  # it is shown, so it need not be logged

    with progress_bar(title, rows) as bar:
        progress.setLevel(logging.DEBUG)
        progress.addFilter(advance)
        try:
            yield
        finally:
            progress.removeFilter(advance)


def train(data: TrainingSet, estimator: str, choice: dict[str, Any], path: PathLike) -> None:
    """Save the fitted model or, if it cannot be fitted, the reason."""
    try:
        if "failure" in choice:
            raise FitError(choice["failure"])
        with _showing_progress(f"Fitting {estimator}", len(data.inputs)):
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
        with _showing_progress("Refitting", len(data.targets)):
            model = load(model_path).fit(data.targets)
    except FitError as error:
        return np.full((steps, len(data.names)), np.nan), f"It could not be refitted: {error}"
    path = model.fitted_.forecast(data.targets, steps)
    lost = np.isnan(path[:, 0])
    return path, f"It diverged at step {lost.argmax()}." if lost.any() else ""
