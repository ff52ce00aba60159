"""Turns xarray's objects into pandas', which the rest of the door takes."""

from contextlib import suppress
from typing import Any

import numpy as np

from kernel_ngrc.data.maps import Grid, is_xarray
from kernel_ngrc.errors import InputError, silenced


def _time_first(values: Any) -> Any:
    """The time is the dimension of dates or durations, or that is called so, or else the first."""
    timed = (
        dim
        for dim in values.dims
        if str(dim).lower() in ("time", "t") or values[dim].dtype.kind in "Mm"
    )
    return values.transpose(next(timed, values.dims[0]), ...)


def _index(values: Any) -> Any:
    index = values.get_index(values.dims[0])
    if hasattr(index, "to_datetimeindex"):  # the dates are on a climate model's calendar
        with suppress(ValueError), silenced():
            return index.to_datetimeindex().rename(index.name)
    return index if values.dims[0] in values.coords else index.rename(None)


def as_table(values: Any, what: str, grid: Grid | None = None) -> tuple[Any, Grid | None]:
    """Return a Series or a DataFrame for a DataArray or a Dataset, or a list for a list of those.

    Maps get a column for each cell of the `grid`, or else of their own, which is returned too.
    Anything else stays as it is.
    """
    if isinstance(values, list | tuple) and values and is_xarray(values[0]):
        first, grid = as_table(values[0], what, grid)
        return [first, *(as_table(item, what, grid)[0] for item in values[1:])], grid
    if not is_xarray(values):
        mapped = grid and np.shape(values)[1:] == grid.cells.shape
        return grid.columns(values, what) if grid and mapped else values, grid
    import pandas as pd

    if hasattr(values, "data_vars"):
        if all(variable.ndim == 1 for variable in values.values()) and len(values.dims) == 1:
            return pd.concat([as_table(own, what)[0] for own in values.values()], axis=1), grid
        if len(values) != 1:
            listed = ", ".join(map(str, values))
            raise InputError(f"{what} is a Dataset of {listed}. Pick one, as in data[name].")
        (values,) = values.values()
    if not values.ndim:
        return values.item(), grid
    values = _time_first(values)
    if values.ndim < 3:
        return values.to_pandas().set_axis(_index(values)), grid
    grid = grid or Grid.of(values, values.notnull().any(values.dims[0]).to_numpy())
    if not grid.cells.any():
        raise InputError(f"{what} has no cell with a value. Check its mask.")
    return pd.DataFrame(grid.columns(values, what), _index(values)), grid
