"""Forecasts from many starts in the past, beside what then happened."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.metrics.skill import Losses, Verification

By = Literal["season", "month", "weekday", "hour"]
Scores = dict[str, Array]  # each of shape (leads, variables)

REFERENCES = ("persistence", "climatology")
_SEASONS = np.array(["DJF", "MAM", "JJA", "SON"])


@dataclass(frozen=True, repr=False)
class Hindcast:
    """What `hindcast` returns. Each start is named by the time of its first forecast, at lead 1.

    `forecasts`, `lower`, `upper` and `truth` are DataFrames indexed by (start, lead) or, for maps,
    DataArrays. Only `Auto` has bounds, and those of any other model are NaN.
    """

    labels: Labels
    index: Any  # the time of each row of the data
    starts: Indices  # among those rows
    paths: Array  # of shape (starts, leads, d), as the next three are
    measured: Array  # NaN where a value was filled in
    references: dict[str, Array]  # the forecasts of persistence and of climatology
    bounds: Array | None  # the lower ones and the upper ones
    level: float

    def __repr__(self) -> str:
        starts, leads, _ = self.paths.shape
        first, last = self.index[self.starts[[0, -1]]]
        return f"Hindcast of {leads} leads from {starts} starts, {first} to {last}"

    def _labelled(self, values: Array) -> Any:
        import pandas as pd

        starts = self.index[self.starts]
        leads = np.arange(1, values.shape[1] + 1)
        if grid := self.labels.grid:
            maps = grid.labelled(values, {"start": np.asarray(starts), "lead": leads})
            times = np.asarray(self.index)[self.starts[:, None] + leads - 1]
            return maps.assign_coords(time=(("start", "lead"), times))
        index = pd.MultiIndex.from_product([starts, leads], names=["start", "lead"])
        return self.labels.frame(values.reshape(len(index), -1), index)

    @property
    def forecasts(self) -> Any:
        return self._labelled(self.paths)

    @property
    def truth(self) -> Any:
        return self._labelled(self.measured)

    @property
    def lower(self) -> Any:
        return self._labelled(np.nan * self.paths if self.bounds is None else self.bounds[0])

    @property
    def upper(self) -> Any:
        return self._labelled(np.nan * self.paths if self.bounds is None else self.bounds[1])

    @property
    def times(self) -> Any:
        """The time of each forecast, as a Series indexed by (start, lead)."""
        import pandas as pd

        leads = np.arange(1, self.paths.shape[1] + 1)
        index = pd.MultiIndex.from_product(
            [self.index[self.starts], leads], names=["start", "lead"]
        )
        return pd.Series(self.index[(self.starts[:, None] + leads - 1).ravel()], index, name="time")

    @property
    def variables(self) -> list[Any]:
        """The names of what is scored. The cells of a map are pooled into one."""
        grid = self.labels.grid
        return [grid.name] if grid else list(self.labels.columns(self.paths.shape[2]))

    @property
    def _verification(self) -> Verification:
        spacing = np.median(np.abs(np.diff(self.starts))) if len(self.starts) > 1 else 1
        grid = self.labels.grid
        return Verification(self.measured, float(spacing), grid.areas if grid else None)

    @property
    def losses(self) -> Losses:
        return self._verification.losses(self.paths)

    def of_reference(self, name: str) -> Self:
        return replace(self, paths=self.references[name], bounds=None)

    def measure(self, others: Mapping[str, Array] | None = None) -> Scores:
        """Score it, and compare it with its references and with any `others`' paths."""
        verification = self._verification
        losses = self.losses
        found = verification.scores(self.paths, self.bounds, self.level)
        for name, paths in (self.references | dict(others or {})).items():
            found |= losses.against(verification.losses(paths), name)
        return found

    def _from(self, starts: Mask) -> Self:
        return replace(
            self,
            starts=self.starts[starts],
            paths=self.paths[starts],
            measured=self.measured[starts],
            references={name: paths[starts] for name, paths in self.references.items()},
            bounds=None if self.bounds is None else self.bounds[:, starts],
        )

    def _groups(self, by: By) -> Any:
        if by not in get_args(By):
            raise InputError(f"`by` cannot be {by!r}. {suggest(by, get_args(By))}")
        if not hasattr(dates := self.index[self.starts], "month"):
            raise InputError(
                f"The data have no dates, and so no {by}. Give them an index of dates."
            )
        if by == "season":
            return _SEASONS[dates.month % 12 // 3]
        return np.asarray(getattr(dates, "day_of_week" if by == "weekday" else by))

    def scores(self, by: By | None = None, against: Mapping[str, "Hindcast"] | None = None) -> Any:
        """Give a DataFrame of scores in each variable's own units, indexed by (variable, lead).

        A skill is the share of a baseline's mean squared error that is saved. Its p is the chance
        of so large a difference between equally good forecasts.

        Args:
            by: Split the starts by their `season`, `month`, `weekday` or `hour`, as a first level.
            against: Further baselines by name. Each is a hindcast of the same starts and leads.
        """
        import pandas as pd

        for name, other in (against or {}).items():
            if not np.array_equal(other.measured, self.measured, equal_nan=True):
                raise InputError(f"'{name}' is of other data, starts or leads. Give it the same.")
        if by is not None:
            groups = self._groups(by)
            parts = {}
            for group in sorted(
                set(groups.tolist()), key=list(_SEASONS).index if by == "season" else None
            ):
                others = {n: other._from(groups == group) for n, other in (against or {}).items()}
                parts[group] = self._from(groups == group).scores(against=others)
            return pd.concat(parts, names=[by])
        found = self.measure({name: other.paths for name, other in (against or {}).items()})
        leads = range(1, self.paths.shape[1] + 1)
        index = pd.MultiIndex.from_product([self.variables, leads], names=["variable", "lead"])
        return pd.DataFrame({name: values.T.ravel() for name, values in found.items()}, index)

    def plot(self) -> Any:
        """Draw the RMSE and the correlation of each target by lead, and return the figure."""
        from matplotlib import pyplot

        from kernel_ngrc.metrics.skill_curves import BASELINE_STYLES, MOST_SHOWN, Curve, draw_skill

        places = [0] if self.labels.grid else self.labels.targets(len(self.variables))[:MOST_SHOWN]
        curves = [Curve("Forecast", self.measure(), {"color": "#5D3A9B", "lw": 1.6})]
        for name in REFERENCES:
            curves.append(
                Curve(name.capitalize(), self.of_reference(name).measure(), BASELINE_STYLES[name])
            )
        figure = pyplot.figure(figsize=(7, 0.7 + 2 * len(places)), layout="constrained")
        names = {int(place): str(self.variables[place]).replace("$", r"\$") for place in places}
        draw_skill(figure, curves, names)
        figure.legend(handles=figure.axes[0].lines, loc="outside upper center", ncols=3)
        return figure
