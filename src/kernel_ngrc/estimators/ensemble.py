"""Several fitted models that answer as one, by the median of their paths."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import median_low
from typing import Any, NamedTuple, Self

import numpy as np

from kernel_ngrc.analysis.climate import Climate
from kernel_ngrc.analysis.regimes import departure
from kernel_ngrc.data.arrays import Array, nest, unnest
from kernel_ngrc.data.lattice import Lattice
from kernel_ngrc.data.patterns import near
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.fitted import Fitted, Predictor
from kernel_ngrc.estimators.guide import Guide
from kernel_ngrc.estimators.long_runs import by_truest_samples, is_exact_without_memory, truest_run
from kernel_ngrc.solvers.progress import step

_GONE = 10.0  # widths of the data's range. A path that gets so far from it has blown up
_LEAVING = 0.25  # the same widths. Such a path is dropped from the last step that was this near


def median(paths: Iterable[Array]) -> Array:
    """Take the median of those values that are finite. It is NaN where none is."""
    stacked = np.array(list(paths))
    ordered = np.sort(np.where(np.isfinite(stacked), stacked, np.nan), axis=0)  # NaN comes last
    count = np.isfinite(ordered).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, k, 0)[0] for k in ((count - 1) // 2, count // 2))
    return np.asarray(low + (high - low) / 2)


class Linear(NamedTuple):
    """The reserve that guides a driven ensemble."""

    place: int  # among the models
    error: Array  # its largest in each column, in free runs through the training records


class Trimmed(NamedTuple):
    """One model's path, as far as it can be trusted."""

    path: Array
    tipped: int | None = None  # the step at which it left the attractor, if it did


class Ensemble(Predictor):
    """A model that blows up is dropped from where it left the data, or its `Guide`.

    Args:
        models: Fitted estimators. The first `size` are the members. The others are reserves, which
            take over in turn once every member is lost.
        extremes: The lowest and the highest training value of each variable.
        confined: Whether the series should keep to its range, having no drivers and no drift.
        linear: Which reserve is the guide, if there are drivers.
        climate: That of the training data, if the members can be compared with it.
    """

    ranges = repair = linear = climate = None  # for pickles of version 2

    def __init__(
        self,
        models: Sequence[Estimator],
        size: int,
        extremes: Array,
        confined: bool,
        linear: Linear | None = None,
        climate: Climate | None = None,
    ) -> None:
        self.models, self.size, self.extremes, self.confined = models, size, extremes, confined
        self.linear, self.climate = linear, climate
        self.fits: list[Fitted] = [model.fitted_ for model in models]
        first = self.fits[0]
        self.history = max(self.fits, key=lambda fit: fit.context).history
        self.method = f"median of {size}" if size > 1 else first.method
        self.labels, self.caution = first.labels, first.caution
        self.ranges, self.repair = first.ranges, first.repair

    @classmethod
    def of(
        cls,
        members: list[Estimator],
        reserves: list[Estimator],
        data: TrainingSet,
        linear: Linear | None = None,
    ) -> Self:
        """Combine estimators that have been fitted to these data."""
        extremes = data.ranges.series
        climate, setting = None, data.trajectories[-1].setting
        if len(members) > 1 and data.confined and data.roles.feedback:
            climate = Climate.of(
                [own.series for own in data.trajectories if own.setting == setting]
            )
        return cls(members + reserves, len(members), extremes, data.confined, linear, climate)

    def refitted(self, data: TrainingSet) -> Self:
        """Fit the same models to other data. One that fails is left out, with a `caution`."""
        members, reserves, caution = list[Estimator](), list[Estimator](), ""
        linear = None
        for index, model in enumerate(self.models):
            try:
                with step(index, len(self.models)):
                    fitted = replace(model).fit_prepared(data)
            except FitError as error:
                if index < self.size:
                    caution = f"A member, {model.name}, could not be fitted again: {error}"
                continue
            if self.linear and index == self.linear.place:
                linear = self.linear._replace(place=len(members) + len(reserves))
            if index < self.size or not members:
                members.append(fitted)
            else:
                reserves.append(fitted)
        if not members:
            raise FitError(f"None of its models can be fitted to these rows. {caution}")
        ensemble = self.of(members, reserves, data, linear)
        ensemble.caution = caution or ensemble.caution
        return ensemble

    @property
    def lattice(self) -> Lattice | None:
        """The lattice that its local models take the columns for, if it has any."""
        return next(filter(None, (fit.basis.lattice for fit in self.fits)), None)

    @property
    def span(self) -> int:
        """The span of the member with the shortest window. Those that need more rows sit out."""
        return min(fit.span for fit in self.members)

    @property
    def context(self) -> int:
        return max(fit.context for fit in self.fits)

    @property
    def timed(self) -> bool:
        return all(fit.timed for fit in self.fits)

    @property
    def members(self) -> Sequence[Fitted]:
        return self.fits[: self.size]

    @cached_property
    def long_runner(self) -> Fitted:
        return truest_run(self.members, self.climate) if self.climate else self.members[0]

    @property
    def for_exponents(self) -> Fitted:
        """Take a reserve that is exact from one row, in place of a member that needs several.

        Delays let a model contract towards the attractor at another rate than its system does.
        """
        exact = filter(is_exact_without_memory, [self.long_runner, *self.fits])
        return next(exact, self.long_runner)

    @cached_property
    def samplers(self) -> Sequence[Fitted]:
        return by_truest_samples(self.members, self.climate) if self.climate else self.members

    def count_outside(self, inputs: Array) -> int:
        return median_low(fit.count_outside(inputs) for fit in self.members)

    def _inputs_known(self, rows: int) -> int:
        """Count the inputs up to the first step after so many rows. A given input adds its own."""
        return rows if self.roles.feedback else rows + 1

    def _combine(self, answer: Callable[[Fitted], Array], rows: int) -> tuple[Array, str]:
        members, note = self.members, ""
        if (span := max(fit.span for fit in members)) > rows:
            note = f"Some of the models sat out: they start from {span} rows, and had {rows}."
        values = median(answer(fit) for fit in members if fit.span <= rows)
        lost = np.isnan(values).any(axis=1)
        for place, fit in enumerate(self.fits[self.size :], self.size):
            if fit.span <= rows and np.isnan(values).any():
                values = np.where(np.isnan(values), answer(fit), values)
                is_guide = self.linear is not None and place == self.linear.place
                name = "a linear model" if is_guide else self.models[place].name
                note = f"The best models blew up by step {lost.argmax()}, so {name} took over."
        return values, note

    def _guide(self, past: Trajectory, drivers: Array, known: Array) -> Guide | None:
        if self.linear is None or self.ranges is None:
            return None
        fit = self.fits[self.linear.place]
        if fit.span > len(past) or not np.isfinite(response := fit.forecast(past, drivers)).all():
            return None
        return Guide.around(response, self.linear.error, known, len(drivers) / self.ranges.rows)

    def _trim(self, path: Array, known: Array, guide: Guide | None) -> Trimmed:
        """Drop a path from where it blew up. One that tips is held, lest a reserve hide that."""
        kept = near(known, path, _GONE) if self.confined else np.isfinite(path).all(axis=1)
        steps = len(path)
        if self.roles.feedback and not kept.all():
            if self.roles.parameters and departure(known, path) == "leaves":
                tipped = int(near(known, path).argmin())
                path[tipped:] = path[tipped - 1]
                return Trimmed(path, tipped)
            close = near(known, path[: kept.argmin()], _LEAVING)
            steps = int(np.flatnonzero(close).max(initial=-1)) + 1
        if guide:
            steps = min(steps, guide.sound_steps(path))
        path[steps:] = np.nan
        return Trimmed(path)

    def attempt(
        self, past: Trajectory, drivers: Array, times: Array | None = None
    ) -> tuple[Array, str]:
        known = np.vstack([self.extremes, past.series[-self.context :]])
        guide = self._guide(past, drivers, known)
        runs: dict[Fitted, Trimmed] = {}

        def run(fit: Fitted) -> Array:
            runs[fit] = self._trim(fit.forecast(past, drivers, times), known, guide)
            return runs[fit].path

        values, note = self._combine(run, self._inputs_known(len(past)))
        tipped = [own.tipped for own in runs.values() if own.tipped is not None]
        if tipped and not note:
            note = (
                "At these parameters the system tips, and goes where no data support a model. "
                f"From step {min(tipped)} on, each that has gone so far is held there."
            )
        return values, note

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self.attempt(past, drivers, times)[0]

    def predict(self, test: Split) -> Array:
        rows = self._inputs_known(test.start)
        return self._combine(lambda fit: fit.predict(test), rows)[0]

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return its header and its arrays for a model file."""
        headers, arrays = [], {"extremes": self.extremes}
        for index, model in enumerate(self.models):
            header, own = model.contents()
            headers.append(header)
            arrays |= nest(str(index), own)
        arrays |= nest("linear", self.linear or {}) | nest("climate", self.climate or {})
        return {"models": headers, "size": self.size, "confined": self.confined}, arrays

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: dict[str, Any]) -> Self:
        models = [
            Estimator.restore(header | own, unnest(str(index), arrays))
            for index, own in enumerate(header["models"])
        ]
        linear = Linear(**own) if (own := unnest("linear", arrays)) else None
        climate = Climate(**own) if (own := unnest("climate", arrays)) else None
        return cls(models, header["size"], arrays["extremes"], header["confined"], linear, climate)
