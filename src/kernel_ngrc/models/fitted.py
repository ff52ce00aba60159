"""What a fit leaves: a model, and what it keeps of its training data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.envelope import ROUNDING, STRAYED, Envelope
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.repair import Units
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.equations.terms import symbols
from kernel_ngrc.models.model import Model
from kernel_ngrc.models.quantities import Quantities
from kernel_ngrc.models.sample_paths import sample_path
from kernel_ngrc.models.wrapper import Wrapper


class Answer(NamedTuple):
    """Values for a caller, with all that the caller may have to be warned of."""

    values: Array
    seen: Trajectory  # the rows whose inputs may lie outside the model's domain
    note: str = ""  # if it is not the answer that was meant
    runaway: str = ""  # if it has gone far from all that is known
    doubts: Sequence[str] = ()  # of drivers that are unlike those fitted


class View(NamedTuple):
    """A caller's past as it is shown to a fit, which works in those units."""

    fitted: "Fitted"
    past: Trajectory
    units: Units = Units()


class Fitted(Wrapper):
    """One model, several that answer as one, or either of those behind repairs."""

    history: Trajectory  # the last training rows
    method: str  # in words, for tables
    labels: Labels
    caution: str  # why this fit should not be trusted
    envelope: Envelope | None  # of the training data. Old files have none
    repairs: str = ""  # says which values of those data were masked
    driver_range: Envelope | None = None  # in those data
    centre: Array | None = None  # the mean and the standard deviation of each input in them
    quantities: Quantities | None = None  # to which its answers are held

    @property
    def roles(self) -> Roles:
        return self.history.roles

    @property
    def members(self) -> Sequence["Fitted"]:
        """The single models that answer, best first."""
        return [self]

    @property
    def jury(self) -> Sequence["Fitted"]:
        """The single models whose disagreement shows how hard a start is."""
        return self.members

    @property
    def dynamical(self) -> Sequence["Fitted"]:
        """Those of the members that may stand for the system's own dynamics, best first."""
        return [self]

    @property
    def witnesses(self) -> Sequence["Fitted"]:
        """The single models whose paths may stand for it in the long run, best first."""
        return [self]

    def witness_name(self, rank: int = 0) -> str:
        """Say what the tables call one of those, if it is one of several."""
        return ""

    @property
    def long_runner(self) -> "Fitted":
        """The single model whose path stands for it in the long run. A blend is no path."""
        return self.witnesses[0]

    @property
    def samplers(self) -> Sequence["Fitted"]:
        """The single models that draw its sample paths, best first."""
        raise NotImplementedError

    def view(self, past: Trajectory) -> View:
        return View(self, past)

    def dynamics(self, past: Trajectory) -> tuple["Fitted", Trajectory]:
        """Return the fit whose state evolves, inside any wrappers, and the past as that sees it."""
        return self, past

    def sample(self, past: Trajectory, drivers: Array, random: np.random.Generator) -> Array:
        """Draw one path, if it is among the `samplers`."""
        raise NotImplementedError

    def runaway(self, past: Trajectory, path: Array) -> str:
        """Write a warning if a path has gone far from both the training data and its past."""
        known = self.envelope and self.envelope.including(past.series[-self.context :])
        return known.runaway(path) if known else ""

    def strange_drivers(self, drivers: Array) -> list[str]:
        """Name the drivers that lie further outside their training range than it is wide."""
        if not (self.driver_range and drivers.size and self.roles.feedback):
            return []
        low, high, _ = self.driver_range
        beyond = np.maximum(low - drivers, drivers - high)
        far = beyond.max(axis=0) > STRAYED * (high - low) + ROUNDING * np.abs(high)
        names = self.labels.drivers or symbols(self.labels, self.roles)[self.roles.series :]
        said = [
            f"The driver '{names[k]}' reaches {drivers[beyond[:, k].argmax(), k]:.6g}, and in "
            f"training lay between {low[k]:.6g} and {high[k]:.6g}. "
            for k in np.flatnonzero(far).tolist()
        ]
        return (
            ["".join(said) + "Its effect so far out is a guess: train on data that go as far."]
            if said
            else []
        )

    def checked(self, answer: Answer, rows: Trajectory, starts: Indices, drivers: Array) -> Answer:
        """Hold an answer to what its quantities can do from those starts, and note any doubts."""
        values = answer.values
        if self.quantities:
            values = self.quantities.held(values, rows, starts)
        return answer._replace(values=values, doubts=self.strange_drivers(drivers))

    def answer(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Answer:
        """Run free after `past`, for a step with each of `drivers`."""
        fitted, rows, units = self.view(past)
        path, note, _ = fitted.attempt(rows, drivers, times)
        # A path stops at the edge of a kernel's domain, so only drivers can take it outside.
        steps = len(drivers) if self.roles.drivers else 1
        seen = rows[-self.context :].extended(drivers[:steps], path[:steps])
        answer = Answer(units.restore(path), seen, note, fitted.runaway(rows, path))
        return self.checked(answer, past, np.array([len(past)]), drivers)

    def answer_each(self, test: Split, trained: bool = False) -> Answer:
        """Predict each row of a test from the true rows before it, and from no later one.

        If it is `trained` on, the test's past is the end of the training data.
        """
        starts = test.start + np.arange(test.steps)
        answer = self._answer_each(test, trained)
        return self.checked(answer, test.trajectory, starts, test.rest.drivers)

    def _answer_each(self, test: Split, trained: bool) -> Answer:
        return Answer(self.predict(test), test.trajectory)

    def answers(self, test: Split, skips: Indices, steps: int) -> Array:
        """Give the values of `answer` after so many of a test's rows, for each of `skips`."""
        paths = self.runs(test, skips, steps)
        if not self.quantities:
            return paths
        return self.quantities.held(paths, test.trajectory, test.start + skips[:, None])

    def samples(self, past: Trajectory, drivers: Array, count: int, seed: int | None) -> Answer:
        """Draw paths of shape (count, steps, d). One that runs away goes to the next member.

        Each has a random stream to itself, so it does not depend on how many are drawn.
        """
        fitted, rows, units = self.view(past)
        rows = rows[-self.context :]
        paths = np.empty((count, len(drivers), self.roles.series))
        members = [fit for fit in fitted.samplers if fit.span <= len(rows)] if len(drivers) else []
        for path, stream in zip(paths, np.random.SeedSequence(seed).spawn(count), strict=True):
            path[:] = np.nan
            for member in members:
                drawn = member.sample(rows, drivers, np.random.default_rng(stream))
                sound = np.isfinite(drawn).all() and not fitted.runaway(rows, drawn)
                if sound or not np.isfinite(path).all():
                    path[:] = drawn
                if sound:
                    break
        runaway = next(filter(None, (fitted.runaway(rows, path) for path in paths)), "")
        answer = Answer(units.restore(paths), rows, runaway=runaway)
        return self.checked(answer, past, np.array([len(past)]), drivers)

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
    driver_range: Envelope | None = None
    centre: Array | None = None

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


class AroundFit(Fitted):
    """A dataclass around another fit, each of whose members it wraps in the same way."""

    model: Fitted

    def _each(self, fits: Sequence[Fitted]) -> Sequence[Fitted]:
        return [replace(self, model=fit) for fit in fits]  # type: ignore[type-var]

    @cached_property
    def members(self) -> Sequence[Fitted]:
        return self._each(self.model.members)

    @cached_property
    def jury(self) -> Sequence[Fitted]:
        return self._each(self.model.jury)

    @property
    def witnesses(self) -> Sequence[Fitted]:
        return self._each(self.model.witnesses)

    def witness_name(self, rank: int = 0) -> str:
        return self.model.witness_name(rank)
