"""The `train` and `future` steps."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import ESTIMATORS
from kernel_ngrc.estimators import load as load_estimator
from kernel_ngrc.estimators.model_file import write_failure
from kernel_ngrc.selection.auto import Auto, load
from kernel_ngrc.selection.cross_validation import Outcome
from kernel_ngrc.selection.progress import progress_bar
from kernel_ngrc.selection.recommendation import recommend
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.qr import progress
from kernel_ngrc.steps.job import log
from kernel_ngrc.steps.run_files import find_divergence, find_straying
from kernel_ngrc.storage.files import PathLike, atomic, read_json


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


def _fail(path: PathLike, reason: str) -> None:
    log.warning("%s", reason)
    write_failure(path, reason)


def train(data: TrainingSet, estimator: str, arguments: dict[str, Any], path: PathLike) -> None:
    """Save the fitted model or, if it cannot be fitted, the reason."""
    try:
        with _showing_progress(f"Fitting {estimator}", sum(data.extent.lengths)):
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
        Outcome(record, None if record["leader"] is None else load_estimator(leader))
        for record, leader in zip(map(read_json, shares), leaders, strict=True)
    ]
    try:
        found = recommend(data, outcomes, Scorer(**scorer))
    except FitError as error:
        _fail(path, str(error))
    else:
        Auto(horizon=scorer["horizon"]).adopt(found).save(path)


def forecast_future(data: Dataset, model_path: PathLike, steps: int) -> tuple[list[Array], str]:
    """Refit on all the data and continue each trajectory. The text says what went wrong, if any."""
    whole = TrainingSet.of([record.trajectory for record in data.splits])
    try:
        with _showing_progress("Refitting", sum(whole.extent.lengths)):
            model = load(model_path).refitted(whole)
    except FitError as error:
        nothing = np.full((steps, len(data.names)), np.nan)
        return [nothing] * len(
            data.splits
        ), f"future.csv is incomplete. It could not be refitted: {error}"
    attempts = (model.attempt(r.trajectory, r.future(steps)[1]) for r in data.splits)
    paths, notes = map(list, zip(*attempts, strict=True))
    if where := find_divergence(data.splits, paths):
        return paths, f"future.csv is incomplete. It diverged {where}."
    doubt = max(notes) or (find_straying(data, paths) if whole.confined else "")
    return paths, doubt and f"future.csv is doubtful. {doubt}"
