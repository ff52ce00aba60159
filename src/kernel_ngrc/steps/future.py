"""The forecast past the end of the data."""

from dataclasses import replace

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.models.fitted import Answer, Fitted
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.steps.divergence import find_divergence, find_straying
from kernel_ngrc.steps.outcomes import Trained


def _continue(model: Fitted, record: TimedSplit, steps: int) -> Answer:
    timeline, drivers = record.future(steps)
    times = timeline.clock(0).times if timeline.spacing.uneven else None
    past = record.trajectory.before(timeline.days)
    return model.answer(past, drivers, times)


def forecast_future(data: Dataset, trained: Trained, steps: int) -> tuple[list[Array], str]:
    """Refit on all the data and continue each trajectory. The text says what went wrong, if any."""
    whole = TrainingSet.of([record.trajectory for record in data.splits], labels=data.labels)
    try:
        if isinstance(trained, FitError):
            raise trained
        if isinstance(trained, Auto) and trained.fitted_.repairs:
            # Two peaks pass for spikes, until a third in the later rows shows that they recur.
            model = replace(trained).fit_prepared(whole).fitted_
        else:
            model = trained.refitted(whole).fitted_
        answers = [_continue(model, record, steps) for record in data.splits]
    except FitError as error:
        nothing = [np.full((steps, len(data.names)), np.nan)] * len(data.splits)
        return nothing, f"future.csv is incomplete. It could not be refitted: {error}"
    paths = [answer.values for answer in answers]
    if where := find_divergence(data.splits, paths):
        return paths, f"future.csv is incomplete. It diverged {where}."
    notes = [find_straying(data, paths)] if whole.confined else []
    for answer in answers:
        notes += [answer.note, answer.runaway, *answer.doubts]
    doubt = next(filter(None, notes), "")
    return paths, doubt and f"future.csv is doubtful. {doubt}"
