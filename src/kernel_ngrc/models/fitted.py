"""What a fit leaves: a model, and what it keeps of its training data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kernel_ngrc.cleaning.flaws import Flaw
from kernel_ngrc.cleaning.repair import Units
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.envelope import Envelope
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.models.model import Model
from kernel_ngrc.models.readout import share_a_basis
from kernel_ngrc.models.sample_paths import sample_path
from kernel_ngrc.models.wrapper import Wrapper


class Answer(NamedTuple):
    """Values for a caller, with all that the caller may have to be warned of."""

    values: Array
    seen: Trajectory  # the rows whose inputs may lie outside the model's domain
    flaws: Sequence[Flaw] = ()  # of the caller's rows, that bear on the values
    note: str = ""  # if it is not the answer that was meant
    runaway: str = ""  # if it has gone far from all that is known


class View(NamedTuple):
    """A caller's past as it is shown to a fit, which works in those units."""

    fitted: "Fitted"
    past: Trajectory
    units: Units = Units()
    flaws: Sequence[Flaw] = ()


class Fitted(Wrapper):
    """One model, several that answer as one, or either of those behind repairs."""

    history: Trajectory  # the last training rows
    method: str  # in words, for tables
    labels: Labels
    caution: str  # why this fit should not be trusted
    envelope: Envelope | None  # of the training data. Old files have none
    flaws: Sequence[Flaw] = ()  # that were repaired in those data

    @property
    def roles(self) -> Roles:
        return self.history.roles

    @property
    def members(self) -> Sequence["Fitted"]:
        """The single models that answer, best first."""
        return [self]

    @property
    def dynamical(self) -> Sequence["Fitted"]:
        """Those of the members that may stand for the system's own dynamics, best first."""
        return [self]

    @property
    def long_runner(self) -> "Fitted":
        """The single model whose path stands for it in the long run. A blend is no path."""
        return self

    @property
    def long_runner_name(self) -> str:
        """What the tables call that model, if it is one of several."""
        return ""

    @property
    def samplers(self) -> Sequence["SingleFit"]:
        """The single models that draw its sample paths, best first."""
        raise NotImplementedError

    def view(self, past: Trajectory) -> View:
        return View(self, past)

    def runaway(self, past: Trajectory, path: Array) -> str:
        """Write a warning if a path has gone far from both the training data and its past."""
        known = self.envelope and self.envelope.including(past.series[-self.context :])
        return known.runaway(path) if known else ""

    def answer(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Answer:
        """Run free after `past`, for a step with each of `drivers`."""
        fitted, rows, units, flaws = self.view(past)
        path, note, _ = fitted.attempt(rows, drivers, times)
        # A path stops at the edge of a kernel's domain, so only drivers can take it outside.
        steps = len(drivers) if self.roles.drivers else 1
        seen = rows[-self.context :].extended(drivers[:steps], path[:steps])
        return Answer(units.restore(path), seen, flaws, note, fitted.runaway(rows, path))

    def answer_each(self, test: Split, trained: bool = False) -> Answer:
        """Predict each row of a test from the true rows before it, and from no later one.

        If it is `trained` on, the test's past is the end of the training data.
        """
        return Answer(self.predict(test), test.trajectory)

    def samples(self, past: Trajectory, drivers: Array, count: int, seed: int | None) -> Answer:
        """Draw paths of shape (count, steps, d). A path that blows up goes to the next member.

        Each has a random stream to itself, so it does not depend on how many are drawn.
        """
        fitted, rows, units, flaws = self.view(past)
        rows = rows[-self.context :]
        paths = np.empty((count, len(drivers), self.roles.series))
        members = [fit for fit in fitted.samplers if fit.span <= len(rows)] if len(drivers) else []
        for path, stream in zip(paths, np.random.SeedSequence(seed).spawn(count), strict=True):
            for member in members:
                path[:] = member.sample(rows, drivers, np.random.default_rng(stream))
                if np.isfinite(path).all():
                    break
        runaway = next(filter(None, (fitted.runaway(rows, path) for path in paths)), "")
        return Answer(units.restore(paths), rows, flaws, runaway=runaway)

    def answer_smoothly(self, rows: Trajectory) -> Answer:
        path, note, _ = self.smoothed(rows)
        return Answer(path, rows, note=note)


@dataclass(eq=False)
class SingleFit(Fitted):
    model: Model
    history: Trajectory
    method: str
    labels: Labels
    caution: str = ""
    envelope: Envelope | None = None
    residuals: Array | None = None  # some one-step errors on the training rows, once transformed

    def __post_init__(self) -> None:
        super().__post_init__()
        self.timed = self.timed or self.roles.uneven
        self.core.check(self.roles)
        if self.residuals is not None and self.residuals.shape[1:] != (self.roles.series,):
            raise ValueError("the residuals' shape disagrees")

    @property
    def samplers(self) -> Sequence["SingleFit"]:
        return [self]

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        return self.model.runs(test, skips, steps)

    def sample(self, past: Trajectory, drivers: Array, random: np.random.Generator) -> Array:
        return sample_path(self.model, self.residuals, past, drivers, random)


def run_together(fits: Sequence[Fitted], test: Split) -> list[Array]:
    """Call `run` of each single fit. Those that differ only in their ridge share their start."""
    cores, transform = [fit.core for fit in fits], fits[0].transform
    if not share_a_basis(cores):
        return [fit.run(test) for fit in fits]
    past, readouts = transform.apply(test.past[-fits[0].context :]), [c.readout for c in cores]
    paths = cores[0].roll(readouts, past, test.rest.drivers, test.times)
    return [transform.continued(test.past.series, path) for path in paths]


def predict_together(fits: Sequence[Fitted], test: Split) -> list[Array]:
    """Call `predict` of each. Those that differ only in their ridge share their features."""
    cores, transform = [fit.core for fit in fits], fits[0].transform
    if not share_a_basis(cores):
        return [fit.predict(test) for fit in fits]
    seen = transform.apply_to_test(test, fits[0].context)
    outputs = cores[0].read([core.readout for core in cores], seen)
    return [transform.predicted(test.trajectory.series, output) for output in outputs]
