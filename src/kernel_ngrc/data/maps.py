"""Maps as columns: one for each cell that has data. xarray holds them outside the library."""

import sys
from typing import Any, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.errors import InputError

_LATITUDE = ("lat", "latitude", "nav_lat")
_KEPT_ATTRIBUTES = ("units", "long_name", "standard_name")


def is_xarray(values: object) -> bool:
    xarray = sys.modules.get("xarray")  # slow to import, and unless it has been, nothing is its
    return xarray is not None and isinstance(values, xarray.DataArray | xarray.Dataset)


def _attributes(variable: Any) -> dict[str, str]:
    return {key: str(variable.attrs[key]) for key in _KEPT_ATTRIBUTES if key in variable.attrs}


class Coordinate(NamedTuple):
    name: str
    dims: list[str]
    values: Any
    attributes: dict[str, str]


class Grid(NamedTuple):
    """All of a gridded variable but its times and its values."""

    name: str
    dims: list[str]  # without the time
    cells: Mask  # in the shape of a map: those that have data
    coordinates: list[Coordinate]
    attributes: dict[str, str]

    @classmethod
    def of(cls, maps: Any, cells: Mask) -> Self:
        """Describe a DataArray whose first dimension is the time."""
        coordinates = []
        for name, own in maps.coords.items():
            if maps.dims[0] not in own.dims and own.ndim:
                values = own.to_numpy().astype(str) if own.dtype == object else own.to_numpy()
                dims = list(map(str, own.dims))
                coordinates.append(Coordinate(str(name), dims, values, _attributes(own)))
        name = "value" if maps.name is None else str(maps.name)
        return cls(name, list(map(str, maps.dims[1:])), cells, coordinates, _attributes(maps))

    @property
    def names(self) -> list[str]:
        """Name each cell that has data by its place in the map."""
        return [f"{self.name}[{';'.join(map(str, place))}]" for place in np.argwhere(self.cells)]

    @property
    def areas(self) -> Array:
        """Those of the cells, with a mean of 1. They shrink with any latitude."""
        from xarray import Variable

        sizes = dict(zip(self.dims, self.cells.shape, strict=True))
        areas: Array = np.ones(self.cells.shape)
        for name, dims, values, attributes in self.coordinates:
            if name.lower() in _LATITUDE or attributes.get("units", "").endswith("_north"):
                # A cell on a pole still has some area.
                cosines = np.maximum(np.cos(np.radians(values.astype(float))), 1e-3)
                areas = Variable(dims, cosines).set_dims(sizes).to_numpy()
        return np.asarray(areas[self.cells] / areas[self.cells].mean())

    def columns(self, maps: Any, what: str) -> Array:
        """Take the cells of an array or a DataArray on this grid, whose first axis is the time."""
        if is_xarray(maps) and set(maps.dims[1:]) == set(self.dims):
            maps = maps.transpose(..., *self.dims)
            for name, _, values, _ in self.coordinates:
                if name in maps.coords and not np.array_equal(
                    maps[name].astype(values.dtype), values
                ):
                    raise InputError(
                        f"{what} has another '{name}' than was fitted. Give that grid."
                    )
        if np.shape(maps)[1:] != self.cells.shape:
            raise InputError(
                f"{what} has maps of shape {np.shape(maps)[1:]}, and those that were fitted have "
                f"{self.cells.shape}. Give that grid."
            )
        values = np.ma.filled(
            np.ma.asarray(maps.values if is_xarray(maps) else maps, float), np.nan
        )
        if (holes := np.isnan(columns := values[:, self.cells])).any():
            raise InputError(
                f"{what} has {holes.any(axis=0).sum():,} cells that lack some values and not "
                f"others, first in row {holes.any(axis=1).argmax()}. Fill them in, as by "
                "interpolate_na, or mask them at all times."
            )
        return np.asarray(columns)

    def shaped(self, columns: Array) -> Array:
        """Lay the last axis out as maps, which are NaN where there are no data."""
        maps = np.full((*columns.shape[:-1], *self.cells.shape), np.nan)
        maps[..., self.cells] = columns
        return maps

    def labelled(self, columns: Array, leading: dict[str, Any]) -> Any:
        """Make a DataArray. `leading` names each axis before the last, and gives its values."""
        import xarray as xr

        coordinates = {name: (dims, values, own) for name, dims, values, own in self.coordinates}
        dims = [*leading, *self.dims]
        return xr.DataArray(
            self.shaped(columns), leading | coordinates, dims, self.name, self.attributes
        )
