"""Several fitted models that answer as one, by the median of their paths."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.envelope import Envelope
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.models.climate import Climate
from kernel_ngrc.models.fitted import Fitted, SingleFit
from kernel_ngrc.models.guided import Bounded, Guided
from kernel_ngrc.models.long_runs import by_truest_samples, is_exact_without_memory, truest_run
from kernel_ngrc.models.model import Attempt, Model, RowModel


def median(paths: Iterable[Array]) -> Array:
    """Take the median of those values that are finite. It is NaN where none is."""
    stacked = np.array(list(paths))
    ordered = np.sort(np.where(np.isfinite(stacked), stacked, np.nan), axis=0)  # NaN comes last
    count = np.isfinite(ordered).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, k, 0)[0] for k in ((count - 1) // 2, count // 2))
    return np.asarray(low + (high - low) / 2)


@dataclass(eq=False)
class Median(RowModel):
    """The median of its members. The reserves take over in turn once every member is lost."""

    members: Sequence[Model]
    reserves: Sequence[tuple[str, Model]]  # each with the name that a note gives it

    def __post_init__(self) -> None:
        models = [*self.members, *(model for _, model in self.reserves)]
        self.span = min(member.span for member in self.members)  # those that need more sit out
        self.context = max(model.context for model in models)
        self.timed = all(model.timed for model in models)

    def count_outside(self, rows: Trajectory) -> int:
        return median_low(member.count_outside(rows) for member in self.members)

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self.attempt(past, drivers, times).path

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        recent = past[-self.context :]
        return self._combine(lambda model: model.attempt(recent, drivers, times), past)

    def predict(self, test: Split) -> Array:
        return self._combine(lambda model: Attempt(model.predict(test)), test.past).path

    def _combine(self, ask: Callable[[Model], Attempt], past: Trajectory) -> Attempt:
        # Where nothing is fed back, the first step has an input of its own.
        rows, note = len(past) if past.feedback else len(past) + 1, ""
        if (span := max(member.span for member in self.members)) > rows:
            note = f"Some of the models sat out: they start from {span} rows, and had {rows}."
        attempts = [ask(member) for member in self.members if member.span <= rows]
        values = median(attempt.path for attempt in attempts)
        lost = np.isnan(values).any(axis=1)
        for name, reserve in self.reserves:
            if reserve.span <= rows and np.isnan(values).any():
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
    """The linear reserve that guides a driven ensemble."""

    place: int  # among the fits
    error: Array  # its largest in each column, in free runs through the training records


@dataclass(eq=False)
class Ensemble(Fitted):
    """The `Median` of the first `size` fits. The others are its reserves."""

    fits: Sequence[SingleFit]
    names: Sequence[str]  # of their estimators
    size: int
    envelope: Envelope
    confined: bool
    guide: Guide | None = None
    climate: Climate | None = None  # of the training data, if the members can be compared with it
    caution: str = ""

    def __post_init__(self) -> None:
        first, names = self.fits[0], list(self.names)
        self.history = max(self.fits, key=lambda fit: fit.context).history
        self.method = f"median of {self.size}" if self.size > 1 else first.method
        self.labels, self.caution = first.labels, self.caution or first.caution
        models: list[Model] = [Bounded(fit, self.envelope, self.confined) for fit in self.fits]
        if self.guide:
            place, error = self.guide
            models = [Guided(model, self.fits[place], error, self.envelope) for model in models]
            names[place] = "a linear model"
        reserves = list(zip(names, models, strict=True))[self.size :]
        self.model = Median(models[: self.size], reserves)
        super().__post_init__()

    @property
    def members(self) -> Sequence[SingleFit]:
        return self.fits[: self.size]

    @cached_property
    def long_runner(self) -> SingleFit:
        """Take the truest member or, if that needs several rows, a fit that is exact from one.

        Delays let a model contract towards the attractor at another rate than its system does.
        """
        truest = truest_run(self.members, self.climate) if self.climate else self.fits[0]
        if truest.bare.context == 1:
            return truest
        return next(filter(is_exact_without_memory, self.fits), truest)

    @property
    def long_runner_name(self) -> str:
        """Name it by its estimator and its place in `tables/hyperparameters`."""
        place = self.fits.index(self.long_runner)
        name = self.names[place]
        if place >= self.size:
            return f"{name} (a reserve)"
        return f"{name} (member {place + 1} of {self.size})" if self.size > 1 else name

    @cached_property
    def samplers(self) -> Sequence[SingleFit]:
        return by_truest_samples(self.members, self.climate) if self.climate else self.members
