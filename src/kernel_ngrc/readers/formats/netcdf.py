"""The variables of a netCDF file, unpacked and masked as the CF conventions say."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.maps import Grid
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.formats.guards import require_small
from kernel_ngrc.readers.formats.matlab import datasets
from kernel_ngrc.readers.formats.named_arrays import join_arrays
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Table

_CONVENTIONS = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Netcdf4Dimid"}
_FLAGS = {"flag_values", "flag_masks", "flag_meanings"}


def has_conventions(data: bytes) -> bool:
    """Tell whether an HDF5 file has to be read as netCDF."""
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        attributes = [item.attrs for item in datasets(file).values()]
        return "_NCProperties" in file.attrs or any(
            _CONVENTIONS & set(attribute) or " since " in str(attribute.get("units"))
            for attribute in attributes
        )


def _variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    yield from ((prefix + name, variable) for name, variable in group.variables.items())
    for name, inner in group.groups.items():
        yield from _variables(inner, f"{prefix}{name}.")


def _likeness_to_time(name: str, variable: Any) -> tuple[bool, bool, bool, int]:
    """Rank a variable of dates by the signs that the CF conventions give, and then by length."""
    return (
        getattr(variable, "axis", "") == "T",
        getattr(variable, "standard_name", "") == "time",
        variable.dimensions[0] == name.rpartition(".")[2],  # it is a coordinate variable
        variable.size,
    )


def _time_units(variables: dict[str, Any], options: Options) -> dict[str, tuple[str, str]]:
    """List the units and the calendar of each variable of dates, with the time itself first."""
    dated = [
        name
        for name, variable in variables.items()
        if variable.ndim == 1 and variable.size > 1
        if " since " in str(getattr(variable, "units", ""))
    ]
    dated.sort(key=lambda name: _likeness_to_time(name, variables[name]), reverse=True)
    dated.sort(key=lambda name: name != options.time)
    return {
        name: (variables[name].units, str(getattr(variables[name], "calendar", "standard")).lower())
        for name in dated
    }


def _maps(
    variables: dict[str, Any], arrays: dict[str, Any], axis: str | None, options: Options
) -> tuple[Grid, Array] | None:
    """Take the one variable that has a map at each time. The time is first in its array."""
    names = [name for name in options.variables or arrays if name in arrays]
    gridded = [name for name in names if np.squeeze(arrays[name]).ndim > 2]
    gridded = [name for name in gridded if not _FLAGS & set(variables[name].ncattrs())] or gridded
    if not gridded:
        return None
    if len(gridded) > 1:
        raise InputError(f"it has the maps {', '.join(gridded)}. Choose one with `variables`.")
    import xarray as xr

    variable = variables[gridded[0]]
    store = xr.backends.NetCDF4DataStore(variable.group())
    maps = xr.open_dataset(store, decode_times=False, decode_timedelta=False)[variable.name]
    maps = maps.transpose(axis or maps.dims[0], ...).squeeze(drop=True)
    values = arrays[gridded[0]].reshape(maps.shape)
    return Grid.of(maps, np.ones(maps.shape[1:], bool)), values


def read_netcdf(data: bytes, options: Options) -> Table:
    from netCDF4 import Dataset, chartostring

    if data[:4] in (b"CDF\x01", b"CDF\x02"):
        from scipy.io import netcdf_file

        netcdf_file(io.BytesIO(data)).close()  # raises on damage that would crash the C library
    with Dataset("data", memory=data) as file:
        variables = dict(sorted(_variables(file)))
        require_small(sum(8 * variable.size for variable in variables.values()))
        units = _time_units(variables, options)
        axis = next((variables[name].dimensions[0] for name in units), None)
        bounds = {getattr(variable, "bounds", None) for variable in variables.values()}
        arrays = {}
        flags = [name for name, v in variables.items() if _FLAGS & set(v.ncattrs())]
        ancillary = " ".join(str(getattr(v, "ancillary_variables", "")) for v in variables.values())
        for name, variable in variables.items():
            timed = axis is None or axis in variable.dimensions
            if name in (options.variables or []) or (timed and name not in bounds):
                values = variable[...]
                if variable.dtype == "S1" and values.ndim > 1:  # a row of letters for each time
                    values = chartostring(values)
                if np.asarray(values).dtype.kind in "biuf":
                    values = np.ma.filled(np.ma.asarray(values, float), np.nan)
                first = variable.dimensions.index(axis) if axis and timed else 0
                arrays[name] = np.moveaxis(np.atleast_1d(np.asarray(values)), first, 0)
        maps = _maps(variables, arrays, axis, options)
    if maps:
        arrays = {name: values for name, values in arrays.items() if np.squeeze(values).ndim < 3}
        arrays = arrays if axis else {"step": np.arange(len(maps[1]))}
        others = options.variables and [name for name in options.variables if name in arrays]
        options = options.model_copy(update={"variables": others if axis else None})
        if options.variables == []:
            options.variables = [next(iter(units))]
    if axis:  # the file says which way the time runs, and the time is read whatever else is
        wanted = options.variables and list(dict.fromkeys([next(iter(units)), *options.variables]))
        options = options.model_copy(update={"transpose": False, "variables": wanted})
    table = join_arrays(arrays, options, time_units=units)
    table.maps = maps
    for name in {*flags, *ancillary.split()} - set(options.variables or ()):
        table.aside |= dict.fromkeys(table.bundles.get(name, ()), "qualifies another variable")
    table.aside = dict(sorted(table.aside.items()))
    return table
