"""The variables of a netCDF file, which xarray unpacks and masks as the CF conventions say."""

import io
from typing import Any

import numpy as np

from kernel_ngrc.data.space import LATITUDE
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.arrays import chosen, datasets, side_by_side
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.sheet import Sheet, require_small

_CONVENTIONS = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Netcdf4Dimid"}
_RAW: Any = dict.fromkeys(
    ["mask_and_scale", "decode_times", "decode_timedelta", "decode_coords"], False
)
_MOST_CODES = 2  # different values outside a valid range. More show that the range is out of date


def has_conventions(data: bytes) -> bool:
    """Tell whether an HDF5 file has to be read as netCDF."""
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        attributes = [item.attrs for item in datasets(file).values()]
        return "_NCProperties" in file.attrs or any(
            _CONVENTIONS & set(own) or " since " in str(own.get("units")) for own in attributes
        )


def _mask_invalid(variable: Any) -> None:
    """Add the codes outside a variable's valid range to its missing values. xarray ignores that."""
    given = variable.attrs
    low, high = given.get(
        "valid_range", [given.get("valid_min", -np.inf), given.get("valid_max", np.inf)]
    )
    if variable.dtype.kind in "iuf":
        codes = np.unique(variable.values[(variable.values < low) | (variable.values > high)])
        if 0 < len(codes) <= _MOST_CODES:
            given["missing_value"] = np.append(given.get("missing_value", []), codes)


def _variables(data: bytes) -> dict[str, Any]:
    """Give each variable of every group as a DataArray. Its times are still numbers."""
    import xarray as xr

    if data[:4] in (b"CDF\x01", b"CDF\x02"):
        from scipy.io import netcdf_file

        netcdf_file(io.BytesIO(data)).close()  # raises on damage that would crash the C library
    found: dict[str, Any] = {}
    for path, group in xr.open_groups(memoryview(data), engine="netcdf4", **_RAW).items():
        require_small(sum(8 * own.size for own in group.variables.values()))
        for variable in group.load().variables.values():
            _mask_invalid(variable)
        group = xr.decode_cf(group, decode_times=False, decode_timedelta=False)
        prefix = f"{path.strip('/')}.".lstrip(".").replace("/", ".")
        found |= {f"{prefix}{name}": group[name] for name in sorted(map(str, group.variables))}
    return found


def _likeness_to_time(variable: Any) -> tuple[Any, ...]:
    """Rank a variable by the signs that the CF conventions give, and then by its length."""
    return (
        " since " in str(variable.attrs.get("units")),
        variable.attrs.get("axis") == "T" or variable.attrs.get("standard_name") == "time",
        str(variable.name).lower() in ("time", "t"),
        variable.dims == (variable.name,),
        variable.size,
    )


def _with_areas(maps: Any, variables: dict[str, Any]) -> Any:
    """Add the cells' areas as a coordinate, if the file gives them or bounds of latitude."""
    measure = str(maps.attrs.get("cell_measures")).partition("area:")[2].split()
    if measure and measure[0] in variables:
        return maps.assign_coords(cell_area=variables[measure[0]].squeeze(drop=True).variable)
    for own in maps.coords.values():
        bounds = variables.get(own.attrs.get("bounds"))
        if (
            bounds is not None
            and own.ndim == 1
            and LATITUDE.fullmatch(str(own.attrs.get("units", own.name)))
        ):
            areas = np.ptp(np.sin(np.radians(bounds.transpose(*own.dims, ...).values)), axis=1)
            return maps.assign_coords(cell_area=(own.dims, areas))
    return maps


def read_netcdf(data: bytes, options: Options) -> Sheet:
    variables = _variables(data)
    series = {name: own for name, own in variables.items() if own.size > 1}
    single = [name for name in series if series[name].ndim == 1]
    time = max(
        single, key=lambda name: (name == options.time, _likeness_to_time(series[name])), default=""
    )
    if time and (time == options.time or any(_likeness_to_time(series[time])[:3])):
        axis = series[time].dims[0]
    else:
        largest = max(chosen(series, options).values(), key=np.size).squeeze()
        time = ""
        axis = largest.dims[0 if largest.ndim > 2 else np.argmax(largest.shape)]

    def named_by(key: str) -> list[str]:
        return " ".join(str(own.attrs.get(key, "")) for own in variables.values()).split()

    unwanted = named_by("bounds") + named_by("climatology")
    timed = {
        name: own.transpose(axis, ...).squeeze(drop=True)
        for name, own in series.items()
        if axis in own.dims and name not in unwanted
    }
    flags = [name for name in timed if any(key.startswith("flag_") for key in timed[name].attrs)]
    qualifying = {*flags, *named_by("ancillary_variables")} - set(options.variables or ())
    timed = {name: own for name, own in timed.items() if name == time} | chosen(timed, options)
    maps = [name for name in timed if timed[name].ndim > 2 and name not in qualifying]
    if len(maps) > 1:
        raise InputError(f"it has the maps {', '.join(maps)}. Choose one with `variables`.")
    columns = {name: own.values for name, own in timed.items() if own.ndim < 3}
    if time and (bounds := variables.get(timed[time].attrs.get("bounds"))) is not None:
        # A mean that is stamped at the end of its period belongs to the period's start.
        first, last = np.sort(bounds.transpose(axis, ...).values).T
        columns[time] = first if np.array_equal(columns[time], last) else columns[time]

    sheet = side_by_side(columns or {"step": np.arange(timed[maps[0]].shape[0])}, options)
    for name, members in list(sheet.bundles.items()):
        if name in qualifying:
            sheet.aside |= dict.fromkeys(members, "qualifies another variable")
        labels = timed[name][timed[name].dims[-1]].values if len(members) > 1 else []
        if len(labels) and isinstance(labels[0], str) and len(set(labels)) == len(labels):
            new = {old: f"{name}_{label}" for old, label in zip(members, labels, strict=True)}
            sheet.frame = sheet.frame.rename(columns=new)
            sheet.bundles |= {name: list(new.values())} | {old: [own] for old, own in new.items()}
    if time:
        dated = " since " in str(timed[time].attrs.get("units"))
        sheet.time_units[time] = {
            k: str(timed[time].attrs[k])
            for k in ("units", "calendar")
            if dated and k in timed[time].attrs
        }
    if maps:
        sheet.maps = _with_areas(timed[maps[0]], variables)[: len(sheet.frame)]
    return sheet
