"""Drivers that a caller gives as one value each, as parameters are given."""

from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from kernel_ngrc.data.labels import is_pandas
from kernel_ngrc.errors import InputError


def _by_name(drivers: Any) -> Mapping[Any, Any] | None:
    """Return drivers that are a mapping, or a Series with a name for each value."""
    if isinstance(drivers, Mapping):
        return drivers
    named = is_pandas(drivers) and drivers.ndim == 1 and len(drivers)
    is_row = named and all(isinstance(key, str) and key.isidentifier() for key in drivers.index)
    return drivers.to_dict() if is_row else None


def is_setting(drivers: Any) -> bool:
    """Tell whether drivers are given by name or as a single number, and not as a table."""
    single = np.isscalar(drivers) or getattr(drivers, "shape", None) == ()
    return single or isinstance(drivers, Mapping)


def count_rows(given: Any, otherwise: int) -> int:
    """Count the rows of a table, or of a mapping's columns. Single values have `otherwise`."""
    columns = list(given.values()) if isinstance(given, Mapping) else [given]
    return max((len(column) for column in columns if np.ndim(column)), default=otherwise)


def repeated(drivers: Any, rows: int, width: int = 0) -> Any:
    """Give so many rows to drivers that are one value each. Any others are returned as they are.

    A plain list counts as one value each if it has the drivers' `width`, and not one for each row.
    """
    if not isinstance(drivers, Mapping) and is_setting(drivers):
        return np.full(rows, drivers)
    short = isinstance(drivers, Sized) and 0 < len(drivers) == width != rows
    if short or isinstance(drivers, Mapping):
        if (named := _by_name(drivers)) is not None:
            return _table(named, rows)
        if np.ndim(drivers) == 1:
            return np.tile(drivers, (rows, 1))
    return drivers


def _table(named: Mapping[Any, Any], rows: int) -> Any:
    import pandas as pd

    columns = {}
    for name, values in named.items():
        if np.ndim(values) > 1 or (np.ndim(values) == 1 and len(values) != rows):
            raise InputError(f"The driver '{name}' must be one value, or {rows}: one for each row.")
        columns[name] = np.broadcast_to(values, rows)
    return pd.DataFrame(columns)


def for_each(drivers: Any, trajectories: Sequence[Any]) -> Any:
    """Spell out the drivers of several trajectories, where they are one value each.

    They may be a list of settings, or a mapping from each name to a list of its values.
    """
    count = len(trajectories)
    if isinstance(drivers, Mapping):
        if any(np.isscalar(value) or len(value) != count for value in drivers.values()):
            raise InputError(f"Give each driver {count} values: one for each trajectory.")
        each = zip(*drivers.values(), strict=True)
        drivers = [dict(zip(drivers, values, strict=True)) for values in each]
    if isinstance(drivers, np.ndarray) and drivers.shape == (count,):
        drivers = drivers.tolist()
    if not isinstance(drivers, list | tuple) or len(drivers) != count:
        return drivers
    return [
        repeated(driver, len(rows)) if is_setting(driver) else driver
        for driver, rows in zip(drivers, trajectories, strict=True)
    ]
