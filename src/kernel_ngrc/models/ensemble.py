"""Several fitted models that answer as one, by a weighted mean of their paths."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low
from typing import NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.envelope import GONE, Envelope
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.models.climate import Climate
from kernel_ngrc.models.fitted import Fitted, SingleFit
from kernel_ngrc.models.guided import Bounded, Guided
from kernel_ngrc.models.long_runs import by_truest_samples, is_exact_without_memory, truest_runs
from kernel_ngrc.models.model import Attempt, Model, RowModel
from kernel_ngrc.models.quantities import Quantities

WITNESSES = 3  # of the long run, that are compared. Two can outvote one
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
        stacked = np.array(paths)
        order = np.argsort(stacked, axis=0)
        sums = np.take_along_axis(self._of_values(stacked, fed_back), order, 0).cumsum(axis=0)
        middle = np.take_along_axis(order, (sums >= sums[-1] / 2).argmax(axis=0)[None], 0)
        centre = np.take_along_axis(stacked, middle, 0)
        reach = 2 * self.slack[self._bands(stacked.shape[-2], fed_back)]
        return self.mean(list(stacked.clip(centre - reach, centre + reach)), fed_back)


@dataclass(eq=False)
class Blend(RowModel):
    """Its members' mean. The reserves take over in turn once every member is lost."""

    members: Sequence[Model]
    reserves: Sequence[tuple[str, Model]]  # each with the name that a note gives it
    weights: Weights | None  # files of format 3 and before have none, and take the median
    heir: tuple[int, Model] | None = None  # the steps after which another model goes on, and that

    def __post_init__(self) -> None:
        models = [*self.members, *(model for _, model in self.reserves)]
        self.span = min(member.span for member in self.members)  # those that need more sit out
        self.context = max(model.context for model in models)
        self.timed = all(model.timed for model in models)
        self.dated = any(model.dated for model in models)

    def count_outside(self, rows: Trajectory) -> int:
        return median_low(member.count_outside(rows) for member in self.members)

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self.attempt(past, drivers, times).path

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        recent = past[-self.context :]
        if not self.heir or len(drivers) <= self.heir[0] or self.heir[1].span > len(past):
            return self._combine(lambda model: model.attempt(recent, drivers, times), past, True)
        steps, heir = self.heir
        first = self.attempt(past, drivers[:steps])
        late = heir.attempt(recent, drivers)
        return first._replace(path=np.concatenate([first.path, late.path[steps:]]))

    def predict(self, test: Split) -> Array:
        return self._combine(lambda model: Attempt(model.predict(test)), test.past, False).path

    def _combine(self, ask: Callable[[Model], Attempt], past: Trajectory, free: bool) -> Attempt:
        note = ""
        places = [place for place, member in enumerate(self.members) if member.can_start(past)]
        if len(places) < len(self.members):
            span = max(member.span for member in self.members)
            dates = ", with dates" * self.dated
            note = f"Some of the models sat out. They start from {span} rows{dates}."
        places = places or [0]
        attempts = [ask(self.members[place]) for place in places]
        paths = [attempt.path for attempt in attempts]
        values = self.weights.of(places).robust_mean(paths, free) if self.weights else median(paths)
        lost = np.isnan(values).any(axis=1)
        for name, reserve in self.reserves:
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


class Guide(NamedTuple):
    """The linear reserve that guides a driven ensemble, in files of format 3."""

    place: int  # among the fits
    error: Array  # its largest in each column, in free runs through the training records


@dataclass(eq=False)
class Ensemble(Fitted):
    """The `Blend` of the first `size` fits. The others are its reserves."""

    fits: Sequence[SingleFit]
    names: Sequence[str]  # of their estimators
    size: int
    envelope: Envelope
    confined: bool
    guide: Guide | None = None
    climate: Climate | None = None  # of the training data, if the members can be compared with it
    caution: str = ""
    weights: Weights | None = None
    quantities: Quantities | None = None
    spares: int = 0  # of the first reserves, that are kept as their long runs stay on the attractor
    strays: bool = False  # whether that of the best member does not
    last_rows: Trajectory | None = None  # of training, from which an interval takes its width

    def __post_init__(self) -> None:
        first = self.fits[0]
        names = list(self.names)
        self.history = max(self.fits, key=lambda fit: fit.context).history
        self.history = max(self.history, self.last_rows or self.history, key=len)
        kind = "blend" if self.weights else "median"
        self.method = f"{kind} of {self.size}" if self.size > 1 else first.method
        self.labels = first.labels
        self.caution = self.caution or first.caution
        self.driver_range = first.driver_range
        self.centre = first.centre
        models: list[Model] = [Bounded(fit, self.envelope, self.confined) for fit in self.fits]
        if self.guide:
            place, error = self.guide
            models = [Guided(model, self.fits[place], error, self.envelope) for model in models]
            names[place] = "a linear model"
        reserves = list(zip(names, models, strict=True))[self.size :]
        heir = (self.envelope.rows, self.fits[self.size]) if self.strays and self.spares else None
        self.model = Blend(models[: self.size], reserves, self.weights, heir)
        super().__post_init__()

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        """Blend all the starts at once. One from which some member goes too far is taken alone."""
        ready = all(fit.can_start(test.past) for fit in self.members)
        if not (ready and self.weights) or self.guide or steps > self.envelope.rows:
            return super().runs(test, skips, steps)
        each = [member.runs(test, skips, steps) for member in self.members]
        paths = self.weights.robust_mean(each, test.trajectory.feedback)
        lost = ~self.envelope.holds(np.array(each), GONE).all(axis=(0, 2))
        paths[lost] = super().runs(test, skips[lost], steps)
        return paths

    @property
    def jury(self) -> Sequence[SingleFit]:
        return self.fits[: max(2, self.size)]

    @property
    def members(self) -> Sequence[SingleFit]:
        return self.fits[: self.size]

    @property
    def dynamical(self) -> Sequence[SingleFit]:
        """Leave out the direct members, and those that only steady the far leads."""
        early = np.ones(self.size)
        if self.weights:
            early = self.weights.table[: (len(self.weights.table) + 1) // 2].sum(axis=0)
        places = np.argsort(-early, kind="stable")[: np.count_nonzero(early)]
        stepped = [place for place in places if self.fits[place].leads == 1]
        moving = [place for place in stepped if self.names[place] != "mean"]
        return [self.fits[place] for place in moving or stepped]

    @property
    def _stepped(self) -> Sequence[SingleFit]:
        others = [fit for fit in [*self.fits[self.size :], *self.members] if fit.leads == 1]
        return self.dynamical or others[:1] or self.members

    @cached_property
    def witnesses(self) -> Sequence[SingleFit]:
        """The truest leads or, if that needs several rows, a fit that is exact from one.

        Delays let a model contract towards the attractor at another rate than its system does.
        A law that outweighs the other members leads them all, since one run ranks them roughly.
        """
        heaviest = self._stepped[0]
        laws = [heaviest] if self.weights and heaviest.timed and not heaviest.core.doubt else []
        pool = [*self._stepped, *self.fits[self.size : self.size + self.spares]]
        pool = truest_runs(pool, self.climate) if self.climate and len(pool) > 1 else pool[:1]
        remembers = pool[0].bare.context > 1
        exact = list(filter(is_exact_without_memory, self.fits)) if remembers else []
        return list(dict.fromkeys([*laws, *exact[:1], *pool]))[:WITNESSES]

    def witness_name(self, rank: int = 0) -> str:
        """Name it by its estimator and its place in `tables/hyperparameters`."""
        place = self.fits.index(self.witnesses[rank])
        name = self.names[place]
        if place >= self.size:
            return f"{name} (a reserve)"
        return f"{name} (member {place + 1} of {self.size})" if self.size > 1 else name

    @cached_property
    def samplers(self) -> Sequence[SingleFit]:
        if self.climate and self.size > 1:
            return by_truest_samples(self._stepped, self.climate)
        return self._stepped
