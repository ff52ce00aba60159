"""Forecasts from many starts in the past, beside what then happened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.trajectory import join
from kernel_ngrc.errors import InputError, require_among
from kernel_ngrc.metrics.skill import Losses, Verification

By = Literal["series", "season", "month", "weekday", "hour"]
Scores = dict[str, Array]  # each of shape (leads, variables)

REFERENCES = ("persistence", "climatology")
_SEASONS = ["DJF", "MAM", "JJA", "SON"]


Arrays = dict[str, Array]  # each of shape (starts, leads, d)


def end_to_end(parts: Sequence[Arrays]) -> Arrays:
    return {name: join([part[name] for part in parts]) for name in parts[0]}


@dataclass(frozen=True, repr=False)
class Hindcast:
    """A backtest, as `hindcast` returns it. A start is named by the time of its first forecast.

    Attributes
    ----------
    forecasts, truth : DataFrame or xarray.DataArray
        Indexed by (start, lead), after any levels that name the series of a panel. The first lead
        is 1. Maps are DataArrays.
    lower, upper : DataFrame or xarray.DataArray
        The bounds of the intervals, likewise. Only `Auto` has any, and those of other models are
        NaN.
    times : Series
        The time for which each forecast was made.
    """

    labels: Labels
    index: Any  # the time of each row of the data
    starts: Indices  # among those rows
    keys: Any  # that of each start's series
    arrays: (
        Arrays  # `forecast`, `truth`, the references and, with quantiles, `lower`, `upper`, `loss`
    )
    level: float

    @classmethod
    def joined(cls, parts: Sequence["Hindcast"]) -> "Hindcast":
        """Lay those of several series end to end."""
        first, *others = parts
        offsets = np.cumsum([0, *(len(part.index) for part in parts)])
        return replace(
            first,
            index=first.index.append([part.index for part in others]) if others else first.index,
            starts=np.concatenate([part.starts + offsets[k] for k, part in enumerate(parts)]),
            keys=np.concatenate([part.keys for part in parts]),
            arrays=end_to_end([part.arrays for part in parts]),
        )

    @property
    def paths(self) -> Array:
        return self.arrays["forecast"]

    def __repr__(self) -> str:
        starts, leads, _ = self.paths.shape
        first, last = self.index[self.starts[[0, -1]]]
        return f"Hindcast of {leads} leads from {starts} starts, {first} to {last}"

    @property
    def times(self) -> Any:
        """The time of each forecast, as a Series that is indexed as they are."""
        import pandas as pd

        count, steps, _ = self.paths.shape
        starts, leads = np.divmod(np.arange(count * steps), steps)
        levels = pd.DataFrame(list(self.keys)).assign(start=self.index[self.starts]).iloc[starts]
        index = pd.MultiIndex.from_frame(levels.assign(lead=leads + 1))
        return pd.Series(self.index[self.starts[starts] + leads], index, name="time")

    def labelled(self, name: str) -> Any:
        values = self.arrays.get(name, np.broadcast_to(np.nan, self.paths.shape))
        times = self.times
        if not (grid := self.labels.grid):
            return self.labels.frame(values.reshape(len(times), -1), times.index)
        ahead = times.to_numpy().reshape(len(values), -1)
        maps = grid.labelled(values, {"start": ahead[:, 0], "lead": 1 + np.arange(ahead.shape[1])})
        return maps.assign_coords(time=(("start", "lead"), ahead))

    @property
    def forecasts(self) -> Any:
        return self.labelled("forecast")

    @property
    def truth(self) -> Any:
        return self.labelled("truth")

    @property
    def lower(self) -> Any:
        return self.labelled("lower")

    @property
    def upper(self) -> Any:
        return self.labelled("upper")

    @property
    def variables(self) -> list[Any]:
        """The names of what is scored. The cells of a map are pooled into one."""
        return (
            [self.labels.grid.name]
            if self.labels.grid
            else list(self.labels.columns(self.paths.shape[2]))
        )

    @property
    def _verification(self) -> Verification:
        spacing = np.median(np.abs(np.diff(self.starts))) if len(self.starts) > 1 else 1
        dates = self.index[self.starts].factorize(sort=True)[0]
        return Verification(
            self.arrays["truth"],
            float(spacing),
            dates,
            self.labels.grid.areas if self.labels.grid else None,
        )

    @property
    def losses(self) -> Losses:
        return self._verification.losses(self.paths)

    def of_reference(self, name: str) -> Self:
        kept = {own: self.arrays[own] for own in ("truth", *REFERENCES)}
        return replace(self, arrays=kept | {"forecast": kept[name]})

    def measure(self, others: Mapping[str, "Hindcast"] = {}) -> Scores:
        """Score it, and compare it with its references and with any `others`."""
        found = self._verification.scores(self.arrays, self.level)
        for name, other in {
            **{own: self.of_reference(own) for own in REFERENCES},
            **others,
        }.items():
            found |= self.losses.against(other.losses, name)
        return found

    def _from(self, starts: Indices) -> Self:
        arrays = {name: values[starts] for name, values in self.arrays.items()}
        return replace(self, starts=self.starts[starts], keys=self.keys[starts], arrays=arrays)

    def _groups(self, by: By) -> Any:
        import pandas as pd

        require_among([by], get_args(By), "`by` cannot be '{}'.")
        if by == "series":
            names = [list(key.values()) for key in self.keys]
            return [own[0] if len(own) == 1 else ", ".join(map(str, own)) for own in names]
        if not hasattr(dates := self.index[self.starts], "month"):
            raise InputError(
                f"The data have no dates, and so no {by}. Give them an index of dates."
            )
        if by == "season":
            return pd.Categorical.from_codes(dates.month % 12 // 3, _SEASONS)
        return np.asarray(getattr(dates, "day_of_week" if by == "weekday" else by))

    def scores(self, by: By | None = None, against: Mapping[str, "Hindcast"] | None = None) -> Any:
        """Score the forecasts by lead, in the units of each variable.

        A skill is the share of a baseline's mean squared error that is saved. Its p is the
        probability of so large a difference between equally good forecasts.

        Parameters
        ----------
        by : {"series", "season", "month", "weekday", "hour"}, optional
            Split the starts by this, as a first level of the index.
        against : dict of Hindcast, optional
            Further baselines by name, each with the same starts and leads.

        Returns
        -------
        DataFrame
            A column for each score, indexed by (variable, lead).

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> wave = np.sin(0.5 * np.arange(60))
        >>> past = NGRC(delays=2, degree=1).fit(wave[:40]).hindcast(wave, start=40, steps=3)
        >>> past.scores()["correlation"].round(3).tolist()
        [1.0, 1.0, 1.0]
        """
        import pandas as pd

        against = against or {}
        for name, other in against.items():
            if not np.array_equal(other.arrays["truth"], self.arrays["truth"], equal_nan=True):
                raise InputError(f"'{name}' is of other data, starts or leads. Give it the same.")
        if by is not None:
            parts = {}
            for group, starts in pd.Series(range(len(self.starts))).groupby(
                pd.Series(self._groups(by)), observed=True
            ):
                others = {name: other._from(starts.to_numpy()) for name, other in against.items()}
                parts[group] = self._from(starts.to_numpy()).scores(against=others)
            return pd.concat(parts, names=[by])
        found = self.measure(against)
        leads = range(1, self.paths.shape[1] + 1)
        index = pd.MultiIndex.from_product([self.variables, leads], names=["variable", "lead"])
        return pd.DataFrame({name: values.T.ravel() for name, values in found.items()}, index)

    def plot(self) -> Any:
        """Draw the RMSE and the correlation of each target by lead.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> past.plot().savefig("skill.png")  # doctest: +SKIP
        """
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
