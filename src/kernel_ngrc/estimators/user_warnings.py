"""The warnings of the methods that users call. Each says what a result alone would hide."""

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import DivergenceWarning, DomainWarning, warn
from kernel_ngrc.models.fitted import Answer, Fitted


def warn_of(*notes: str) -> None:
    for note in filter(None, notes):
        warn(note)


def warn_of_domain(model: Fitted, rows: Trajectory) -> None:
    if count := model.count_outside(rows):
        message = (
            f"{count} of {len(rows.inputs)} inputs lay outside the kernel's domain and were pulled "
            "back to its edge. A smaller `theta` or `memory` widens it."
        )
        warn(message, DomainWarning)


def warn_of_path(model: Fitted, answer: Answer) -> None:
    warn_of(answer.note, *answer.doubts)
    warn_of_domain(model, answer.seen)
    if (lost := np.isnan(answer.values[:, 0])).any():
        message = (
            f"The forecast blew up or left the kernel's domain at step {lost.argmax()}, and "
            "is NaN from there on. A larger `ridge` or some `noise` may steady it."
        )
        warn(message, DivergenceWarning)
    else:
        warn_of(answer.runaway)


def warn_of_many(paths: Array, what: str, runaway: str = "") -> None:
    if lost := np.isnan(paths).any(axis=(1, 2)).sum():
        message = (
            f"{lost} of {len(paths)} {what} blew up, and are NaN from there on. A larger `ridge` "
            "or a lower `degree` may steady them."
        )
        warn(message, DivergenceWarning)
    else:
        warn_of(runaway)
