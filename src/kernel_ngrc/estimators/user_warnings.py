"""The warnings of the methods that users call. Each says what a result alone would hide."""

from collections.abc import Sequence

import numpy as np

from kernel_ngrc.cleaning.flaws import Flaw, Subject, describe
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import DivergenceWarning, DomainWarning, warn
from kernel_ngrc.models.fitted import Answer, Fitted

_NO_REPAIR = "To take the data as they are, use Auto(repair=False)."


def warn_of_fit(model: Fitted, data: TrainingSet) -> None:
    times = data.times or [None] * len(data.trajectories)
    warn_of_flaws(model, model.flaws, *map(Subject.of, data.extent.names, times))
    if model.caution:
        warn(model.caution)


def warn_of_flaws(model: Fitted, flaws: Sequence[Flaw], *subjects: Subject) -> None:
    columns = model.labels.columns(model.roles.series)
    if notes := describe(flaws, subjects, columns):
        warn(" ".join([*notes, _NO_REPAIR]))


def warn_of_domain(model: Fitted, rows: Trajectory) -> None:
    if count := model.count_outside(rows):
        message = (
            f"{count} of {len(rows.inputs)} inputs lay outside the kernel's domain and were pulled "
            "back to its edge. A smaller `theta` or `memory` widens it."
        )
        warn(message, DomainWarning)


def warn_of_path(model: Fitted, answer: Answer) -> None:
    if answer.note:
        warn(answer.note)
    warn_of_domain(model, answer.seen)
    if (lost := np.isnan(answer.values[:, 0])).any():
        message = (
            f"The forecast blew up or left the kernel's domain at step {lost.argmax()}, and "
            "is NaN from there on. A larger `ridge` or some `noise` may steady it."
        )
        warn(message, DivergenceWarning)
    elif answer.runaway:
        warn(answer.runaway)
    for doubt in answer.doubts:
        warn(doubt)


def warn_of_samples(answer: Answer) -> None:
    for doubt in answer.doubts:
        warn(doubt)
    paths = answer.values
    if lost := int(np.isnan(paths).any(axis=(1, 2)).sum()):
        message = (
            f"{lost} of {len(paths)} paths blew up, and are NaN from there on. A larger `ridge` or "
            "a lower `degree` may steady them."
        )
        warn(message, DivergenceWarning)
    elif answer.runaway:
        warn(answer.runaway)


def warn_of_hindcast(model: Fitted, paths: Array, drivers: Array) -> None:
    for doubt in model.strange_drivers(drivers):
        warn(doubt)
    if lost := int(np.isnan(paths).any(axis=(1, 2)).sum()):
        message = f"{lost} of {len(paths)} forecasts blew up. They are NaN from there on."
        warn(message, DivergenceWarning)
