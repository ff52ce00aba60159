"""What a caller called the columns and the rows, so that results can be given back alike."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.clock import Clock, dates_after
from kernel_ngrc.data.closures import Schedule
from kernel_ngrc.data.maps import Grid
from kernel_ngrc.data.offsets import Plain, describe_offset, to_offset
from kernel_ngrc.data.spacing import measure
from kernel_ngrc.errors import InputError, suggest

Label = str | int

_TAIL = 1000  # the last rows of an index of numbers, which give its step
_COMPARED_STEPS = 36  # enough to even out weekends and months
_SAME_STEP = 0.1  # the share by which two steps may differ


def is_pandas(values: object) -> bool:
    pandas = sys.modules.get("pandas")  # slow to import, and unless it has been, nothing is its
    return pandas is not None and isinstance(values, pandas.DataFrame | pandas.Series)


def numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}{index + 1}" for index in range(count)]


def _plain(label: object) -> Label:
    return int(label) if isinstance(label, int | np.integer) else str(label)


def column_labels(values: Any) -> list[Label] | None:
    """Return the labels of a DataFrame or a named Series, if they tell its columns apart."""
    if not is_pandas(values) or (values.ndim == 1 and values.name is None):
        return None
    labels = list(map(_plain, values.columns if values.ndim == 2 else [values.name]))
    return labels if len(set(map(str, labels))) == len(labels) else None


def plain_index(index: Any) -> Any:
    """Turn an index that Arrow holds into one of pandas' own. Any other stays as it is."""
    if not hasattr(index.dtype, "pyarrow_dtype"):
        return index
    import pandas as pd
    import pyarrow

    return pd.Index(pyarrow.array(index.array).to_pandas(date_as_object=False), name=index.name)


def _keys(index: Any) -> Any:
    index = plain_index(index)
    return index.as_unit("us").asi8 if index.dtype.kind == "M" else index.to_numpy()


def mark_filled(frame: Any, filled: Mask) -> None:
    """Note in `attrs`, which slices of the frame inherit, the times at which values were filled."""
    columns = zip(frame.columns, filled.T, strict=True)
    if times := {name: _keys(frame.index)[rows].tolist() for name, rows in columns if rows.any()}:
        frame.attrs["filled"] = times


def find_filled(values: Any, labels: Sequence[Label] | None, shape: tuple[int, ...]) -> Mask:
    """Return the values of those columns that `mark_filled` has noted as filled in."""
    if labels is None or not is_pandas(values) or not (times := values.attrs.get("filled")):
        return np.zeros(shape, bool)
    return np.transpose([np.isin(_keys(values.index), times.get(label, [])) for label in labels])


def _frequency(dates: Any, like: "Ending | None") -> tuple[str, Plain | None]:
    """Name the spacing of dates as pandas does, and describe the offset if that name is not enough.

    Dates without a frequency keep that of `like`, if they fit it. If pandas finds none either,
    this gives their usual step.
    """
    import pandas as pd

    offset = dates.freq
    expected = like.step if like and Schedule.read(like.step) else ""
    if offset is None and like and like.offset:
        theirs = pd.date_range(dates[0], periods=len(dates), freq=to_offset(like.offset))
        offset = theirs.freq if (theirs == dates).all() else None
    if offset is None and not expected:
        offset = type(dates)(dates, freq="infer").freq
    if offset is not None and getattr(pd.offsets, type(offset).__name__, None) is type(offset):
        return str(offset.freqstr), describe_offset(offset)
    local = np.unique(dates.tz_localize(None).to_numpy("datetime64[us]"))
    clock = measure("", local, [], expected)[1] if len(local) > 1 else Clock("", local, 1, "", "us")
    plain_days = clock.unit == "days" and clock.frequency.endswith("us")
    return f"{clock.step:.0f}D" if plain_days else clock.frequency, None


class Ending(NamedTuple):
    """The last time of some rows, and how the times go on. All of it is plain enough for JSON."""

    last: Any  # a number, or a date in ISO 8601
    step: Any = 1  # a number, or pandas' name for the spacing of dates
    dtype: str = "int64"
    name: Label | None = None
    offset: Plain | None = None  # pandas' own, where the name of the `step` is not enough

    @classmethod
    def of_clock(cls, clock: Clock) -> "Ending":
        last = clock.times[-1]
        if clock.frequency:
            return cls(str(last), clock.frequency, str(last.dtype), clock.name)
        return cls(last.item(), clock.step, str(last.dtype), clock.name)

    @classmethod
    def of(cls, values: Any, like: "Ending | None" = None) -> "Ending":
        """Find the ending of an index that rises, or else of the rows' numbers.

        Fewer than three rows take their step from `like`.
        """
        rows = cls(len(values) - 1)
        if not is_pandas(values) or not len(values):
            return rows
        index = plain_index(values.index)
        dated, counted = index.dtype.kind == "M", getattr(index, "asi8", None) is not None
        if not (counted or index.dtype.kind in "iuf"):
            return rows
        if not (index.is_monotonic_increasing and index.is_unique and not index.hasnans):
            return rows
        numbers = index.asi8 if counted else np.array(index[-_TAIL:].tolist())
        last = index[-1].isoformat() if dated else numbers[-1].item()
        name = None if index.name is None else _plain(index.name)
        if len(index) < 3:
            if like is None or isinstance(like.step, str) != dated:
                return rows
            step, offset = like.step, like.offset
        elif dated:
            step, offset = _frequency(index, like)
        else:
            step, offset = measure("", numbers, [])[1].step, None
        return cls(last, step, str(index.dtype), name, offset)

    @property
    def timed(self) -> bool:
        """Whether it ends rows that had times, and not just numbers."""
        return self.dtype != "int64" or self.name not in (None, "step")

    def counts_like(self, other: "Ending") -> bool:
        """Tell whether both count the time in the same way: in dates, numbers or mere rows."""
        ours, theirs = ((isinstance(ending.step, str), ending.timed) for ending in (self, other))
        return ours == theirs

    def with_step(self, step: float) -> "Ending":
        """Go on by another step, which is in microseconds if these are dates."""
        written = f"{step:.0f}us" if isinstance(self.step, str) else step
        return self._replace(step=written, offset=None)

    def differs_in_step(self, other: "Ending") -> bool:
        """Tell whether two kinds of time can be compared, and one goes on faster than the other."""
        if not (self.timed and other.timed) or (self.step, self.dtype) == (other.step, other.dtype):
            return False
        spans = []
        for ending in (self, other):
            times = ending.after(_COMPARED_STEPS)
            times = times.to_timestamp() if ending.dtype.startswith("period") else times
            spans.append(times[-1] - times[0])
        if isinstance(spans[0], Real) != isinstance(spans[1], Real):
            return False
        return bool(abs(spans[0] / spans[1] - 1) > _SAME_STEP)

    @property
    def step_in_words(self) -> str:
        if schedule := Schedule.read(self.step):
            return f"{schedule.grid} with closures"
        first, second = self.after(2)
        return self.step if isinstance(self.step, str) else str(second - first)

    def later(self, count: int) -> "Ending":
        """Move it on by so many rows."""
        if isinstance(self.step, str):
            return self._replace(last=self.after(count)[-1].isoformat())
        step = round(self.step) if isinstance(self.last, int) else self.step
        return self._replace(last=self.last + count * step)

    def after(self, count: int) -> Any:
        """Return a pandas index of the next `count` times."""
        import pandas as pd

        if isinstance(self.step, str):
            last = pd.Timestamp(self.last)
            with suppress(TypeError):  # a zone without a name keeps its last offset
                last = last.tz_convert(getattr(pd.api.types.pandas_dtype(self.dtype), "tz", None))
            if self.offset:
                step = to_offset(self.offset)
                dates = pd.date_range(last + step, periods=count, freq=step)
                return dates.rename(self.name)
            dates = dates_after(last, self.step, count)
            return pd.DatetimeIndex(dates, tz=last.tz, name=self.name, freq="infer")
        step = round(self.step) if isinstance(self.last, int) else self.step
        times = self.last + step * np.arange(1, count + 1)
        if self.dtype.startswith("period"):
            frequency = pd.PeriodDtype(self.dtype).freq
            return pd.PeriodIndex.from_ordinals(times, freq=frequency, name=self.name)
        return pd.Index(
            times.astype(self.dtype) if "delta" in self.dtype else times, name=self.name
        )


class Labels(NamedTuple):
    series: Sequence[Label] | None = None
    drivers: Sequence[Label] | None = None
    ending: Ending | None = None  # of the last trajectory
    flat: bool = False  # the series had shape (n,)
    grid: Grid | None = None  # whose cells the series' columns are
    weights: Array | None = None  # of each of those in a score, if they do not count alike

    def scoring(self, targets: Sequence[Label] | None, count: int) -> "Labels":
        """Let only those of the series' columns, of which there are so many, count in a score."""
        if targets is None:
            return self
        names = list(map(str, self.columns(count)))
        wanted = [targets] if isinstance(targets, str) else list(map(str, targets))
        for name in wanted or [""]:
            if name not in names:
                raise InputError(
                    f"`targets` has '{name}', which is no column. {suggest(name, names)}"
                )
        chosen = np.isin(names, wanted)
        return self._replace(weights=chosen / np.sqrt(chosen.mean()))

    def targets(self, count: int) -> Indices:
        """Return the places of the columns that count in a score."""
        return np.arange(count) if self.weights is None else np.flatnonzero(self.weights)

    def all_in(self, values: Any) -> bool:
        """Tell whether `values` is a DataFrame with every column of the series."""
        return self.series is not None and set(self.series) <= set(column_labels(values) or ())

    def columns(self, count: int) -> Sequence[Label]:
        """Name the series' columns, of which there are so many."""
        return self.series or (self.grid.names if self.grid else numbered("x", count))

    def array(self, values: Array) -> Array:
        if self.grid:
            return self.grid.shaped(values)
        return values[:, 0] if self.flat else values

    def frame(self, values: Array, index: Any) -> Any:
        import pandas as pd

        if self.grid:
            index = pd.RangeIndex(len(values)) if index is None else index
            return self.grid.labelled(values, {index.name or "time": index})
        return pd.DataFrame(values, index, self.columns(values.shape[1]))


NO_LABELS = Labels()
