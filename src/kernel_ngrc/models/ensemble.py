"""Several fitted models that answer as one, by a weighted mean of their paths."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low
from typing import NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import GONE, WELL_OUTSIDE, Envelope
from kernel_ngrc.data.trajectory import Roles, Split, Trajectory
from kernel_ngrc.models.long_runs import (
    Climate,
    Member,
    by_truest_samples,
    escapes,
    is_exact_without_memory,
    stays,
    truest_runs,
)
from kernel_ngrc.models.model import Attempt, Model, RowModel

LONG_RUNNERS = 3  # whose long runs are compared. Two can outvote one
_LEAST_WEIGHT = 2.0**-100


def median(paths: Iterable[Array]) -> Array:
    """Take the median of those values that are finite. It is NaN where none is."""
    stacked = np.ma.masked_invalid(list(paths))
    return np.ma.median(stacked, axis=0).filled(np.nan)  # type: ignore[no-untyped-call]


class Weights(NamedTuple):
    """What each member of a blend weighs, in each band of leads. The last band goes on for ever."""

    ends: Indices  # the last lead of each band
    table: Array  # shape (bands, members)
    slack: Array | None = None  # shape (bands, d): a large error of the members in validation

    @property
    def shares(self) -> Array:
        """Each member's mean weight over the bands."""
        return self.table.mean(axis=0)

    def of(self, members: Sequence[int] | Indices) -> Self:
        return self._replace(table=self.table[:, list(members)])

    def _bands(self, steps: int, fed_back: bool) -> Indices:
        """Unless they are `fed_back`, every step is a first lead."""
        return np.searchsorted(self.ends[:-1], 1 + np.arange(steps) * fed_back)

    def _of_values(self, paths: Array, fed_back: bool) -> Array:
        # A member that weighs nothing at a lead still stands in there, if the others are lost.
        weights = self.table[self._bands(paths.shape[-2], fed_back)].T + _LEAST_WEIGHT
        shape = len(paths), *[1] * (paths.ndim - 3), paths.shape[-2], 1
        return np.isfinite(paths) * weights.reshape(shape)

    def mean(self, paths: Sequence[Array], fed_back: bool = True) -> Array:
        """Average each member's paths, of shape (..., steps, d). It is NaN only where all are."""
        stacked = np.array(paths)
        weights = self._of_values(stacked, fed_back)
        totals = weights.sum(axis=0)
        sums = (weights * np.where(weights, stacked, 0)).sum(axis=0)
        return sums / np.where(totals > 0, totals, np.nan)

    def robust_mean(self, paths: Sequence[Array], fed_back: bool) -> Array:
        """Keep each member as near to their weighted median as two mostly were in validation.

        Where the data are unlike any that it has seen, one may otherwise spoil all the others.
        """
        if self.slack is None or len(paths) == 1:
            return self.mean(paths, fed_back)
        if paths[0].size > 10**6 and paths[0].shape[-1] > 1:  # it takes ten times their memory
            halves = np.array_split(np.arange(paths[0].shape[-1]), 2)
            each = (
                self._replace(slack=self.slack[:, half]).robust_mean(
                    [path[..., half] for path in paths], fed_back
                )
                for half in halves
            )
            return np.concatenate(list(each), axis=-1)
        stacked = np.array(paths)
        order = np.argsort(stacked, axis=0)
        sums = np.take_along_axis(self._of_values(stacked, fed_back), order, 0).cumsum(axis=0)
        middle = np.take_along_axis(order, (sums >= sums[-1] / 2).argmax(axis=0)[None], 0)
        centre = np.take_along_axis(stacked, middle, 0)
        reach = 2 * self.slack[self._bands(stacked.shape[-2], fed_back)]
        return self.mean(list(stacked.clip(centre - reach, centre + reach)), fed_back)


@dataclass(eq=False)
class Ensemble(RowModel):
    """A blend of its first `size` members. The others are reserves, for when all those are lost."""

    members: Sequence[Member]
    size: int
    history: Trajectory  # the last training rows, from which the members' long runs start
    envelope: Envelope  # the range of the training series
    confined: bool  # whether the series should keep to that, with no drivers and no drift
    weights: Weights | None = None  # without any, the blend is the median
    climate: Climate | None = None  # of the training data, if the members can be compared with it
    spares: int = 0  # of the first reserves, that are kept as their long runs stay on the attractor
    strays: bool = False  # whether that of the best member does not. The first spare then goes on

    def __post_init__(self) -> None:
        models = [member.model for member in self.members]
        self._blend = models[: self.size]
        self.span = min(model.span for model in self._blend)  # those that need more sit out
        self.context = max(model.context for model in models)
        self.timed = all(model.timed for model in models)
        self.dated = any(model.dated for model in models)

    def check(self, roles: Roles) -> None:
        for member in self.members:
            member.model.check(roles)

    def count_outside(self, rows: Trajectory) -> int:
        return median_low(model.count_outside(rows) for model in self._blend)

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self.attempt(past, drivers, times).path

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        recent = past[-self.context :]
        steps = self.envelope.rows
        if self.strays and self.spares and len(drivers) > steps:
            spare = self.members[self.size].model
            if spare.span <= len(past):
                first = self.attempt(past, drivers[:steps])
                later = spare.forecast(recent, drivers)[steps:]
                return first._replace(path=np.concatenate([first.path, later]))

        def run(model: Model) -> Attempt:
            return self._bounded(model.forecast(recent, drivers, times), recent)

        return self._combine(run, past, fed_back=True)

    def predict(self, test: Split) -> Array:
        return self._combine(lambda model: Attempt(model.predict(test)), test.past, False).path

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        """Blend all the starts at once. One from which some member goes too far is taken alone."""
        ready = all(model.can_start(test.past) for model in self._blend)
        if not (ready and self.weights) or steps > self.envelope.rows:
            return super().runs(test, skips, steps)
        each = [model.runs(test, skips, steps) for model in self._blend]
        paths = self.weights.robust_mean(each, test.trajectory.feedback)
        lost = ~self.envelope.holds(np.array(each), GONE).all(axis=(0, 2))
        paths[lost] = super().runs(test, skips[lost], steps)
        return paths

    def _bounded(self, path: Array, past: Trajectory) -> Attempt:
        """Drop a path from where it blows up. One that tips is held, lest a reserve hide that."""
        known = self.envelope.including(past.series)
        sound = known.holds(path, GONE) if self.confined else np.isfinite(path).all(axis=1)
        if sound.all() or not past.feedback:
            return Attempt(path)
        if self.history.parameters and known.departure(path) == "leaves":
            held = int(known.holds(path).argmin())
            path[held:] = path[held - 1]
            return Attempt(path, held=held)
        close = known.holds(path[: sound.argmin()], WELL_OUTSIDE)
        path[np.flatnonzero(close).max(initial=-1) + 1 :] = np.nan
        return Attempt(path)

    def _combine(
        self, ask: Callable[[Model], Attempt], past: Trajectory, fed_back: bool
    ) -> Attempt:
        """Blend what each member answers, and let the reserves fill in what is lost."""
        note = ""
        places = [place for place, model in enumerate(self._blend) if model.can_start(past)]
        if len(places) < self.size:
            span = max(model.span for model in self._blend)
            dates = ", with dates" if self.dated else ""
            note = f"Some of the models sat out. They start from {span} rows{dates}."
        places = places or [0]
        attempts = [ask(self._blend[place]) for place in places]
        paths = [attempt.path for attempt in attempts]
        if self.weights:
            values = self.weights.of(places).robust_mean(paths, fed_back)
        else:
            values = median(paths)
        lost = np.isnan(values).any(axis=1)
        for name, reserve, _ in self.members[self.size :]:
            if reserve.can_start(past) and np.isnan(values).any():
                attempts.append(ask(reserve))
                values = np.where(np.isnan(values), attempts[-1].path, values)
                note = f"The best models blew up by step {lost.argmax()}, so {name} took over."
        held = min((each.held for each in attempts if each.held is not None), default=None)
        if held is not None and not note:
            note = (
                "At these parameters the system tips, and goes where no data support a model. "
                f"From step {held} on, each that has gone so far is held there."
            )
        return Attempt(values, note, held)

    # The roles of `members.py`

    @property
    def blended(self) -> Sequence[Member]:
        return self.members[: self.size]

    @property
    def jury(self) -> Sequence[Member]:
        return self.members[: max(2, self.size)]

    @property
    def dynamical(self) -> Sequence[Member]:
        """Leave out the direct members, and those that only steady the far leads."""
        early = np.ones(self.size)
        if self.weights:
            early = self.weights.table[: (len(self.weights.table) + 1) // 2].sum(axis=0)
        places = np.argsort(-early, kind="stable")[: np.count_nonzero(early)]
        stepped = [self.members[place] for place in places if self._blend[place].leads == 1]
        return [member for member in stepped if member.name != "mean"] or stepped

    @property
    def _stepped(self) -> Sequence[Member]:
        others = [*self.members[self.size :], *self.blended]
        return self.dynamical or [own for own in others if own.model.leads == 1][:1] or self.blended

    @cached_property
    def long_runners(self) -> Sequence[Member]:
        """The truest comes first or, if that needs several rows, one that is exact from one.

        Delays let a model contract towards the attractor at another rate than its system does.
        A law that outweighs the other members leads them all, since one run ranks them roughly.
        """
        heaviest = self._stepped[0]
        pool = [*self._stepped, *self.members[self.size :][: self.spares]]
        if self.climate and len(pool) > 1:
            pool = truest_runs(pool, self.history, self.climate)
        else:
            pool = [heaviest]
        others = [own for own in self.members if own is not pool[0] and own.model.leads == 1]
        if others and self.climate and escapes(pool[0], self.history, self.climate, self.envelope):
            pool = [own for own in others if stays(own, self.history, self.climate)] or pool
        if pool[0].model.bare.context > 1:
            exact = [own for own in self.members if is_exact_without_memory(own, self.envelope)]
            pool = exact[:1] + pool
        if self.weights and heaviest.model.timed and not heaviest.model.core.doubt:
            pool = [heaviest, *pool]
        return list({id(own): own for own in pool}.values())[:LONG_RUNNERS]

    @cached_property
    def samplers(self) -> Sequence[Member]:
        if self.climate and self.size > 1:
            return by_truest_samples(self._stepped, self.history, self.climate)
        return self._stepped
