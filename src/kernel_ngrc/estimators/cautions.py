"""The warnings of the methods that users call. Each says what a result alone would hide."""

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.repairs.flaws import Flaw, Subject, describe
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import DivergenceWarning, DomainWarning, warn
from kernel_ngrc.estimators.answers import Answer
from kernel_ngrc.estimators.fitted import Predictor

_NO_REPAIR = "To take the data as they are, use Auto(repair=False)."


def warn_of_fit(model: Predictor, data: TrainingSet) -> None:
    if model.repair:
        for note in data.describe(model.repair.flaws):
            warn(f"{note} {_NO_REPAIR}")
    if model.caution:
        warn(model.caution)


def warn_of_flaws(model: Predictor, flaws: list[Flaw], subject: Subject) -> None:
    columns = model.labels.columns(model.roles.series)
    for note in describe(flaws, [subject], columns):
        warn(f"{note} {_NO_REPAIR}")


def warn_of_domain(model: Predictor, inputs: Array) -> None:
    if count := model.count_outside(inputs):
        message = (
            f"{count} of {len(inputs)} inputs lay outside the kernel's domain and were pulled "
            "back to its edge. A smaller `theta` or `memory` widens it."
        )
        warn(message, DomainWarning)


def warn_of_path(model: Predictor, answer: Answer) -> None:
    if answer.note:
        warn(answer.note)
    warn_of_domain(model, answer.seen.inputs)
    if (lost := np.isnan(answer.values[:, 0])).any():
        message = (
            f"The forecast blew up or left the kernel's domain at step {lost.argmax()}, and "
            "is NaN from there on. A larger `ridge` or some `noise` may steady it."
        )
        warn(message, DivergenceWarning)
    elif answer.runaway:
        warn(answer.runaway)


def warn_of_samples(model: Predictor, past: Trajectory, paths: Array) -> None:
    if lost := int(np.isnan(paths).any(axis=(1, 2)).sum()):
        message = (
            f"{lost} of {len(paths)} paths blew up, and are NaN from there on. A larger `ridge` or "
            "a lower `degree` may steady them."
        )
        warn(message, DivergenceWarning)
    elif runaway := next(filter(None, (model.runaway(past, path) for path in paths)), ""):
        warn(runaway)
