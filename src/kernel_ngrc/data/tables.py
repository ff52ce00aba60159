"""Turns an argument into a table of numbers for each trajectory, with columns picked by name."""

import re
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.gaps import find_codes
from kernel_ngrc.data.labels import Key, Label, numbered
from kernel_ngrc.data.space import Grid
from kernel_ngrc.data.timeline import Timeline, dates_of_parts
from kernel_ngrc.errors import InputError, require_among, warn

# Tells pandas' objects from others, without importing pandas.


def is_xarray(values: object) -> bool:
    xarray = sys.modules.get("xarray")  # slow to import, and unless it has been, nothing is its
    return xarray is not None and isinstance(values, xarray.DataArray | xarray.Dataset)


def is_pandas(values: object) -> bool:
    pandas = sys.modules.get("pandas")  # slow to import, and unless it has been, nothing is its
    return pandas is not None and isinstance(values, pandas.DataFrame | pandas.Series)


def column_labels(values: Any) -> list[Label] | None:
    """Return the labels of a DataFrame or a named Series, if they tell its columns apart."""
    if not is_pandas(values) or (values.ndim == 1 and values.name is None):
        return None
    given = values.columns if values.ndim == 2 else [values.name]
    labels = [int(name) if isinstance(name, int | np.integer) else str(name) for name in given]
    return labels if len(set(map(str, labels))) == len(labels) else None


def is_named_row(values: Any) -> bool:
    """Tell whether it is a Series whose index names variables, and not times."""
    return is_pandas(values) and values.ndim == 1 and values.index.inferred_type == "string"


# Turns xarray's objects into pandas', which the rest of the door takes.


def _one_variable(values: Any, what: str) -> Any:
    """Lay a Dataset's series side by side, or take its only map."""
    if not hasattr(values, "data_vars"):
        return values
    if len(values.dims) == 1:
        return values.to_dataarray().T
    if len(values) != 1:
        listed = ", ".join(map(str, values))
        raise InputError(f"{what} is a Dataset of {listed}. Pick one, as in data[name].")
    return next(iter(values.values()))


def _time_first(values: Any) -> Any:
    """The time is the dimension of dates or durations, or that is called so, or else the first."""
    timed = (
        dim
        for dim in values.dims
        if str(dim).lower() in ("time", "t")
        or values[dim].dtype.kind in "Mm"
        or hasattr(values.get_index(dim), "calendar")
    )
    return values.transpose(next(timed, values.dims[0]), ...)


def grid_of(values: Any, what: str) -> Grid | None:
    """Describe the grid of a series of maps. Any other data have none."""
    if not is_xarray(values) or _one_variable(values, what).ndim < 3:
        return None
    return Grid.of(_time_first(_one_variable(values, what)))


def without_xarray(values: Any, what: str, grid: Grid | None = None) -> Any:
    """Return a Series or a DataFrame for a DataArray or a Dataset. Anything else stays as it is.

    Maps, bare ones too, get a column for each cell of the `grid`.
    """
    if hasattr(values, "toarray"):
        raise InputError(f"{what} is a sparse matrix. Call its toarray().")
    if not is_xarray(values):
        if grid and np.ndim(values) > 2:
            return grid.columns(values, what)
        return values if hasattr(values, "__len__") or values is None else np.asarray(values)
    import pandas as pd

    values = _one_variable(values, what)
    if not values.ndim:
        return values.item()
    values = _time_first(values)
    index = values.get_index(values.dims[0])
    if values.dims[0] not in values.coords:
        index = index.rename(None)
    if grid:
        return pd.DataFrame(grid.columns(values, what), index)
    if values.ndim > 2:
        raise InputError(
            f"{what} is maps, which only a series that is fed back may be. Stack them."
        )
    return values.to_pandas().set_axis(index)


# Drivers that are words, such as the name of a promotion. Each word gets a column of 0 and 1.
#
# That column is named `driver=word`, which is all that a model needs to remember of it.


MOST_WORDS = 50  # in one column. More are names or dates, from which nothing can be learned


def vocabulary(name: str, cells: Iterable[str]) -> list[str]:
    words = sorted(set(cells))
    if len(words) > MOST_WORDS:
        raise InputError(
            f"'{name}' has {len(words):,} different words, and a driver may have {MOST_WORDS}. "
            "Merge the rare ones, or drop the column. If it is the time, make it the index."
        )
    return words


def require_known(name: str, cells: Iterable[str], words: Collection[str]) -> None:
    problem = "has the word '{}', which the training rows do not have, so its effect is unknown."
    require_among(sorted(set(cells)), words, f"'{name}' {problem} Replace it.")


def indicators(name: str, cells: Any, words: Sequence[str]) -> dict[str, Array]:
    """Make the column of each of `words`."""
    return {f"{name}={word}": np.asarray(cells == word, float) for word in words}


def _may_hold_words(values: Any) -> bool:
    try:
        return np.ndim(values) in (1, 2) and np.asarray(values).dtype.kind in "OU"
    except ValueError:  # ragged rows, which are refused later
        return False


def _cells(column: Any) -> Any:
    """Return a column's cells as text. One without a value is the empty word."""
    return column.astype(object).where(column.notna(), "").map(str)


def _as_frame(values: Any, names: Sequence[str] = ()) -> Any:
    """Columns without names take the `names`, if those are as many."""
    import pandas as pd

    frame = pd.DataFrame(values)
    width = frame.shape[1]
    if column_labels(values) is None:
        return frame.set_axis(names if len(names) == width else numbered("x", width), axis=1)
    return frame.rename(columns=str)


def _with_indicators(frame: Any, vocabularies: dict[str, list[str]]) -> Any:
    for name in frame.columns.intersection(list(vocabularies)):
        require_known(name, _cells(frame[name]), vocabularies[name])
        columns = indicators(name, _cells(frame[name]), vocabularies[name])
        place = frame.columns.get_loc(name)
        frame = frame.assign(**columns)[
            [*frame.columns[:place], *columns, *frame.columns[place + 1 :]]
        ]
    return frame


def learn_words(parts: Sequence[Any]) -> Sequence[Any]:
    """Replace the words in each trajectory's drivers by the columns that they all share.

    A column is of words if half of its different cells are. Fewer are faults among numbers.
    """
    if not any(map(_may_hold_words, parts)):
        return parts
    import pandas as pd

    frames = list(map(_as_frame, parts))
    vocabularies = {}
    for name, column in pd.concat(frames).select_dtypes(["object", "string", "category"]).items():
        cells = column.dropna().astype(str).drop_duplicates()
        if pd.to_numeric(cells, errors="coerce").isna().mean() >= 0.5:
            vocabularies[name] = vocabulary(name, _cells(column))
    return [_with_indicators(frame, vocabularies) for frame in frames] if vocabularies else parts


def recall_words(values: Any, labels: Sequence[Label] | None) -> Any:
    """Replace the words in later drivers by the columns that were fitted, which have `labels`."""
    vocabularies: dict[str, list[str]] = {}
    parts = [str(label).partition("=") for label in labels or ()]
    for name, sign, word in parts:
        if sign:
            vocabularies.setdefault(name, []).append(word)
    if not vocabularies or not _may_hold_words(values):
        return values
    names = list(dict.fromkeys(name for name, _, _ in parts))
    return _with_indicators(_as_frame(values, names), vocabularies)


# Parts an argument into its trajectories: the items of a list, or the series of a panel.


_TIME = re.compile(r"t|ds|time.*|date.*|step|year", re.IGNORECASE)
_CALENDAR = re.compile(r"(?i)^(year|quarter|month|week|day|weekday|hour|minute|second)$")
_PANEL_ROWS = 10  # at least, of each trajectory in a panel


def is_several(values: Any) -> bool:
    """Tell whether a list holds trajectories, and not the rows of one."""
    if not isinstance(values, list | tuple) or not values:
        return False
    try:
        first = values[0]
        return len(set(map(len, values))) > 1 or hasattr(first, "attrs") or np.ndim(first) >= 2
    except (TypeError, ValueError):  # plain numbers, or something that will be refused
        return False


def is_setting(drivers: Any) -> bool:
    """Tell whether drivers are given by name or as a single number, and not as a table."""
    return (
        np.isscalar(drivers)
        or getattr(drivers, "shape", None) == ()
        or isinstance(drivers, Mapping)
    )


def _is_panel(values: Any) -> bool:
    return is_pandas(values) and values.index.nlevels > 1


def _with_dates(values: Any, what: str) -> Any:
    """Join the levels of its index that are parts of a date, such as a year and a month."""
    levels = values.index.to_frame(index=False)
    parts = levels.filter(regex=_CALENDAR)
    numbers = parts.select_dtypes("number").rename(columns=str.lower)
    if numbers.shape[1] < max(2, parts.shape[1]) or "year" not in numbers or "weekday" in numbers:
        raise InputError(
            f"{what} has an index of {list(levels)}, which gives no dates. Index it by the time, "
            "after any names of series. To take the rows as they stand, give an array."
        )
    dates = dates_of_parts({"doy": numbers.get("day", 1), **numbers})
    levels = levels.drop(columns=list(parts)).assign(date=dates)
    return values.set_axis(levels.set_index(list(levels)).index)


def _panel(values: Any, what: str, named: bool) -> dict[str, Any]:
    """Part a frame by the levels of its index that are not the time, sorted by name."""
    levels = values.index.levels
    dated = [
        k for k, own in enumerate(levels) if Timeline.of(own, what).kind in ("dates", "durations")
    ]
    called = [k for k, own in enumerate(levels) if _TIME.fullmatch(str(own.name))]
    time = [*dated, *called, len(levels) - 1][0]
    others = [k for k in range(len(levels)) if k != time]
    if not dated and any(_CALENDAR.fullmatch(str(levels[k].name)) for k in others):
        return trajectories(_with_dates(values, what), what, named)
    groups = values.groupby(
        level=others if len(others) > 1 else others[0], dropna=False, observed=True
    )
    if not named and groups.ngroups > 1 and values.index.get_level_values(time).is_unique:
        return {"": values.droplevel(others)}  # no time repeats, so the others only mark phases
    found = {}
    for key, own in groups:
        values = key if isinstance(key, tuple) else [key]
        name = ", ".join(map(str, values))
        found[name] = own.droplevel(others)
        found[name].attrs["key"] = {
            levels[k].name or f"level_{k}": value if isinstance(value, Real) else str(value)
            for k, value in zip(others, values, strict=True)
        }
    return found


def trajectories(values: Any, what: str, named: bool = False) -> dict[str, Any]:
    """Give each trajectory under its name. That of a lone one is empty.

    If they are `named`, any levels beside the time are known to name them.
    """
    if is_several(values):
        names: list[Any] = [getattr(own, "attrs", {}).get("name") for own in values]
        if not all(names) or len(set(names)) < len(names):
            names = [
                f"{index + 1} of {len(values)} (index {index})" for index in range(len(values))
            ]
        return dict(zip(names, values, strict=True))
    return _panel(values, what, named) if _is_panel(values) else {"": values}


def long_enough(values: Any, what: str) -> dict[str, Any]:
    """Give the trajectories to fit. The shortest of a panel would hold all the others back."""
    found = trajectories(values, what)
    short = [name for name, own in found.items() if _is_panel(values) and len(own) < _PANEL_ROWS]
    if not 0 < len(short) <= len(found) / 2:
        return found
    warn(f"{what} has under {_PANEL_ROWS} rows of {', '.join(short)}. They are left out.")
    return {name: own for name, own in found.items() if name not in short}


def keys_of(values: Any, parts: dict[str, Any]) -> dict[str, Key]:
    """Give the levels by which results name each trajectory. A lone one has none."""
    if is_several(values):
        own = (getattr(part, "attrs", {}).get("name", k) for k, part in enumerate(values))
        return {name: {"series": series} for name, series in zip(parts, own, strict=True)}
    return {name: own.attrs["key"] if name else {} for name, own in parts.items()}


def parts_beside(values: Any, lead: Any, keys: dict[str, Key], what: str) -> list[Any]:
    """Give another argument's part for each of those trajectories of the `lead` argument."""
    if is_several(lead):
        if not (is_several(values) and trajectories(values, what).keys() & keys.keys()):
            return _items(values, len(keys), what)
    elif is_several(values):
        raise InputError(
            f"{what} is a list of trajectories, and the first argument is not. Give two."
        )
    elif _is_panel(lead) or _is_panel(values):
        values = _indexed_like(values, lead, next(iter(keys.values())), what)
    found = trajectories(values, what, named=True)
    if "" in found or "" in keys:  # one of the two names no series
        return [values] * len(keys)
    require_among(keys, found, f"{what} has no trajectory '{{}}'. Give it rows for each of them.")
    return [found[name] for name in keys]


def _indexed_like(values: Any, lead: Any, key: Key, what: str) -> Any:
    """Give bare rows a panel's index, or put the levels of an index in the order of its `key`."""
    if _is_panel(values):
        names = values.index.names
        if not key.keys() <= set(names):
            return values
        first = list(map(names.index, key))
        return values.reorder_levels(first + [k for k in range(len(names)) if k not in first])
    dated = is_xarray(values) or (is_pandas(values) and Timeline.of(values.index).timed)
    if values is None or is_setting(values) or dated:  # all the trajectories share them
        return values
    import pandas as pd

    if len(values) != len(lead):
        raise InputError(
            f"{what} does not have the {len(lead)} rows of the panel. Give it its index."
        )
    kind = pd.Series if np.ndim(values) == 1 else pd.DataFrame
    return kind(values).set_axis(lead.index)


def _items(values: Any, count: int, what: str) -> list[Any]:
    """Take an item for each trajectory. A mapping gives each name a list of those."""
    if values is None:
        return [None] * count
    lists: list[Any] = list(values.values()) if isinstance(values, Mapping) else [values]
    if not all(
        hasattr(own, "__len__") and len(own) == count and not is_pandas(own) for own in lists
    ):
        raise InputError(
            f"The first argument is a list of {count} trajectories. Give {what} as a list too, "
            f"of {count} values: one for each trajectory."
        )
    if isinstance(values, Mapping):
        return [dict(zip(values, own, strict=True)) for own in zip(*lists, strict=True)]
    return list(values)


# One trajectory of an argument as numbers, with its columns picked by their names.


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
    index: Any = None  # pandas' own, if it had one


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
    (name, part), *others = trajectories(given, what).items()
    if others or (name and _is_panel(given)):
        raise InputError(
            f"{what} is a panel or a list of trajectories, and this takes a single one. Pick it, "
            "as with frame.loc[name]."
        )
    given = without_xarray(part, what, columns.grid)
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
        holes = np.isin(timeline.ticks, filled.get(label, []))  # as `read` found them
        values[holes, column] = np.nan
    return Table(values, timeline, what, columns, flat, given.index)
