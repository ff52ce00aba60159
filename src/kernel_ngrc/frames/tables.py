"""One trajectory of an argument as numbers, with its columns picked by their names."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.gaps import find_codes
from kernel_ngrc.data.labels import Label
from kernel_ngrc.data.maps import Grid
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.frames.categories import recall_words
from kernel_ngrc.frames.kinds import column_labels, is_pandas
from kernel_ngrc.frames.panels import is_several
from kernel_ngrc.frames.xarrays import without_xarray

_BOTH_WAYS = (
    " If it is a map at each time, give xarray.DataArray(values), with the time first. If it is "
    "several trajectories, give list(values)."
)


class Columns(NamedTuple):
    """What an argument must have, as far as that is known."""

    labels: Sequence[Label] | None = None
    width: int | None = None
    grid: Grid | None = None
    usual: Array | None = None  # some of their earlier rows, beside which a code stands out


class Table(NamedTuple):
    """Rows in the order in which they were given. NaN marks a value that was not measured."""

    values: Array
    timeline: Timeline
    what: str  # its name in messages
    columns: Columns = Columns()
    flat: bool = False  # whether it had the shape (n,)
    offset: Any = None  # the frequency of its index


def _by_name(given: Any, labels: Sequence[Label] | None, what: str) -> Any:
    """Pick a DataFrame's columns by these labels. Those that pandas has only numbered have none."""
    if labels is None or not is_pandas(given) or (given.ndim == 1 and given.name is None):
        return given
    frame = given if given.ndim == 2 else given.to_frame()
    names = list(map(str, frame.columns))
    wanted = list(map(str, labels))
    if list(frame.columns) == list(range(len(names))) and not set(wanted) <= set(names):
        return given
    counts = Counter(names)
    places = {name: place for place, name in enumerate(names)}
    for name in wanted:
        if counts[name] != 1:
            raise InputError(
                f"{what} has {'more than one' if counts[name] else 'no'} column '{name}'. It has "
                f"{', '.join(names)}, and needs {', '.join(wanted)}. Add or rename the column or, "
                "to take the columns in their order, give an array."
            )
    return frame.iloc[:, [places[name] for name in wanted]]


def _index_hint(frame: Any) -> str:
    """Say which columns of a long frame belong in its index, with the time last."""
    others = frame.select_dtypes(exclude=["number", "bool"])
    names = sorted(others, key=lambda name: others[name].dtype.kind in "Mm")
    append = ", append=True" * Timeline.of(frame.index).timed
    return "".join(
        f"has the column '{name}', which is not of numbers. Drop it or, if it is the time or "
        f"names the series, call set_index({names}{append})."
        for name in names[:1]
    )


def _as_matrix(given: Any, what: str, width: int | None) -> Array:
    """Return a C-ordered float64 copy of shape (n, d)."""

    try:
        if np.iscomplexobj(given):
            raise TypeError("it is complex; use two columns for the two parts")
        numbers = given.astype(float) if is_pandas(given) else given
        matrix = np.array(numbers, np.float64, order="C")
    except (TypeError, ValueError) as error:
        if hasattr(given, "columns") and (hint := _index_hint(given)):
            raise InputError(f"{what} {hint}") from None
        raise InputError(f"{what} must be an array of real numbers: {error}") from None
    if np.ma.isMaskedArray(given):
        matrix[np.ma.getmaskarray(given)] = np.nan
    if matrix.ndim not in (1, 2) or matrix.shape[1:] == (0,):
        hint = _BOTH_WAYS if matrix.ndim > 2 else ""
        raise InputError(f"{what} must have shape (n,) or (n, d), not {matrix.shape}.{hint}")
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if width not in (None, matrix.shape[1]):
        raise InputError(
            f"{what} has {matrix.shape[1]} columns, and needs {width}. Give it shape (n, {width})."
        )
    if (infinite := np.isinf(matrix).any(axis=1)).any():
        raise InputError(
            f"{what} has an infinity in row {infinite.argmax()}. Give NaN for an unknown value."
        )
    return matrix


def without_codes(values: Array, usual: Array | None, what: str) -> Array:
    coded = find_codes(values, values if usual is None else np.concatenate([usual, values]))
    if coded.any():
        warn(
            f"{what} holds {values[coded][0]:g}, which lies far outside its other values and is "
            "taken as missing. If it was measured, give the data in other units."
        )
    return np.where(coded, np.nan, values)


def table(given: Any, what: str, columns: Columns = Columns()) -> Table:  # noqa: B008
    """Check one trajectory of any argument: an array, or an object of pandas' or xarray's."""
    if is_several(given) and np.ndim(given[0]) == 2:
        raise InputError(f"{what} is a list of trajectories. Make one call for each of them.")
    given = without_xarray(given, what, columns.grid)
    picked = _by_name(recall_words(given, columns.labels), columns.labels, what)
    values = without_codes(_as_matrix(picked, what, columns.width), columns.usual, what)
    flat = np.ndim(given) == 1
    labels = None if columns.grid else columns.labels or column_labels(picked)
    columns = columns._replace(labels=labels, width=values.shape[1])
    if not is_pandas(given):
        return Table(values, Timeline.counting(len(values)), what, columns, flat)
    timeline = Timeline.of(given.index, what)
    filled = given.attrs.get("filled", {})
    for column, label in enumerate(labels if filled and labels else ()):
        values[np.isin(timeline.ticks, filled.get(label, [])), column] = (
            np.nan
        )  # as `read` found it
    return Table(values, timeline, what, columns, flat, getattr(given.index, "freq", None))
