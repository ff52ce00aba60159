"""Two wrappers that drop a model's path from where it can no longer be trusted."""

from dataclasses import dataclass

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.envelope import GONE, WELL_OUTSIDE, Envelope
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.model import Attempt, Model
from kernel_ngrc.models.wrapper import Wrapper

_TOLERANCE = 3.0  # times the linear model's largest error in training
_POWER = 3  # of the response's size, as which that error may grow. A cubic term grows so


def _dropped(attempt: Attempt, sound: Mask, close: Mask) -> Attempt:
    """Unless all of a path is `sound`, end it at the last step before then that was `close`."""
    if not sound.all():
        attempt.path[np.flatnonzero(close[: sound.argmin()]).max(initial=-1) + 1 :] = np.nan
    return attempt


@dataclass(eq=False)
class Bounded(Wrapper):
    """Drops a path that blows up. One that tips is held, lest a reserve hide that."""

    model: Fitted
    envelope: Envelope
    confined: bool  # whether the series should keep to its range, with no drivers and no drift

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        attempt = self.model.attempt(past, drivers, times)
        path = attempt.path
        known = self.envelope.including(past.series)
        sound = known.holds(path, GONE) if self.confined else np.isfinite(path).all(axis=1)
        if sound.all() or not past.feedback:
            return attempt
        if self.model.roles.parameters and known.departure(path) == "leaves":
            held = int(known.holds(path).argmin())
            path[held:] = path[held - 1]
            return attempt._replace(held=held)
        return _dropped(attempt, np.asarray(sound), known.holds(path, WELL_OUTSIDE))


@dataclass(eq=False)
class Guided(Wrapper):
    """Drops a path that strays from a linear model's response to the drivers.

    Under drivers that are stronger than in training, a nonlinear model may do anything. A linear
    one is less exact, but errs there much as it did in training, so the truth cannot be far off.
    """

    model: Model
    guide: Model
    error: Array  # the guide's largest in each column, in free runs through the training records
    envelope: Envelope

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        attempt = self.model.attempt(past, drivers, times)
        if attempt.held is not None or self.guide.span > len(past):
            return attempt
        if not np.isfinite(response := self.guide.forecast(past, drivers)).all():
            return attempt
        # The error grows with a response that leaves the known range, and adds up over a long run.
        known = self.envelope.including(past.series)
        reach = np.abs(response - (known.high + known.low) / 2) / (known.widths / 2)
        growth = np.fmax.reduce(reach, axis=None, initial=1.0)
        slack = self.error * growth**_POWER * max(1.0, len(drivers) / known.rows)
        distances = np.abs(attempt.path - response)
        sound = (distances <= _TOLERANCE * slack).all(axis=1)
        return _dropped(attempt, sound, (distances <= slack).all(axis=1))
