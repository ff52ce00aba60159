"""The forecast past the end of the data."""

from dataclasses import replace

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.steps.divergence import find_divergence, find_straying
from kernel_ngrc.steps.outcomes import Trained
from kernel_ngrc.steps.rollout import answer_to, bounds_around


def _coming(record: TimedSplit, steps: int) -> Split:
    """Make a test of the steps after the end, whose series is NaN."""
    timeline, drivers = record.future(steps)
    times = timeline.clock(0).times if timeline.spacing.uneven else None
    past = record.trajectory.before(timeline.days)
    return Split(past.extended(drivers, times=times), len(past), True)


def forecast_future(
    data: Dataset, trained: Trained, steps: int, level: float
) -> tuple[Array, Array | None, str]:
    """Refit on all the data and continue each trajectory.

    Returns:
        The forecasts end to end, any bounds around them, and what went wrong, if anything did.
    """
    tests = [_coming(record, steps) for record in data.splits]
    whole = TrainingSet.of([record.trajectory for record in data.splits], labels=data.labels)
    try:
        if isinstance(trained, FitError):
            raise trained
        if isinstance(trained, Auto) and trained.fitted_.repairs:
            # Two peaks pass for spikes, until a third in the later rows shows that they recur.
            model: Estimator | Auto = replace(trained).fit_prepared(whole)
        else:
            model = trained.refitted(whole)
        answers = [answer_to(model.fitted_, test) for test in tests]
    except FitError as error:
        nothing = np.full((steps * len(tests), len(data.names)), np.nan)
        return nothing, None, f"future.csv is incomplete. It could not be refitted: {error}"
    paths = [answer.values for answer in answers]
    bounds = bounds_around(model, tests, paths, level) if isinstance(model, Auto) else None
    if where := find_divergence(data.splits, paths):
        return np.concatenate(paths), bounds, f"future.csv is incomplete. It diverged {where}."
    notes = [find_straying(data, paths)] if whole.confined else []
    for answer in answers:
        notes += [answer.note, answer.runaway, *answer.doubts]
    doubt = next(filter(None, notes), "")
    return np.concatenate(paths), bounds, doubt and f"future.csv is doubtful. {doubt}"
