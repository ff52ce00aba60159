"""Turns xarray's objects into pandas', which the rest of the door takes."""

from typing import Any

import numpy as np

from kernel_ngrc.data.maps import Grid, is_xarray
from kernel_ngrc.errors import InputError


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
