"""Maps as columns: one for each cell that has data. xarray holds them outside the library."""

import re
import sys
from typing import Any, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.errors import InputError

LATITUDE = re.compile(r"(nav_)?lat(itude)?|degrees?_?n(orth)?", re.IGNORECASE)
_KEPT_ATTRIBUTES = ("units", "long_name", "standard_name")


def is_xarray(values: object) -> bool:
    xarray = sys.modules.get("xarray")  # slow to import, and unless it has been, nothing is its
    return xarray is not None and isinstance(values, xarray.DataArray | xarray.Dataset)


def _attributes(variable: Any) -> dict[str, str]:
    return {key: str(variable.attrs[key]) for key in _KEPT_ATTRIBUTES if key in variable.attrs}


def _same(first: Any, second: Any) -> bool:
    """Compare two coordinates, either of which may have been stored in single precision."""
    if first.shape != second.shape or "f" not in (first.dtype.kind, second.dtype.kind):
        return np.array_equal(first, second)
    return np.allclose(first, second, rtol=1e-6, atol=0, equal_nan=True)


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
    def of(cls, maps: Any) -> Self:
        """Describe a DataArray whose first dimension is the time. An empty cell is masked."""
        cells = maps.notnull().values.any(axis=0)
        if not cells.any():
            raise InputError("The maps have no cell with a value. Check their mask.")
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
        """Those of the cells, with a mean of 1. Unless they are given, they follow any latitude."""
        from xarray import Variable

        areas = Variable((), 1.0)
        for name, dims, values, attributes in self.coordinates:
            if "cell_area" in (name, attributes.get("standard_name")):
                areas = Variable(dims, values)
                break
            if any(map(LATITUDE.fullmatch, [name, *attributes.values()])):
                # A cell on a pole still has some area.
                areas = Variable(dims, np.fmax(np.cos(np.radians(values.astype(float))), 1e-3))
        kept = areas.set_dims(dict(zip(self.dims, self.cells.shape, strict=True))).values[
            self.cells
        ]
        return kept / kept.mean()

    def aligned(self, maps: Any, what: str) -> Any:
        """Put a DataArray's last dimensions, and the order along each, as they are on this grid."""
        remedy = "Give that grid or, to take the cells in their order, an array."
        if not set(self.dims) <= set(maps.dims):
            raise InputError(
                f"{what} has the dimensions {maps.dims}, and needs {self.dims}. {remedy}"
            )
        for name, dims, values, _ in self.coordinates:
            if dims == [name] and name in maps.coords and maps.sizes[name] == len(values):
                places = np.argsort(maps[name].values)[np.argsort(np.argsort(values))]
                maps = maps.isel({name: places})
        for name, dims, values, _ in self.coordinates:
            if name in maps.coords and not _same(maps[name].transpose(*dims).values, values):
                raise InputError(f"{what} has another '{name}' than the first maps. {remedy}")
        return maps.transpose(..., *self.dims)

    def columns(self, maps: Any, what: str) -> Array:
        """Take the cells of an array or a DataArray on this grid."""
        if is_xarray(maps):
            maps = self.aligned(maps, what).values
        if np.shape(maps)[-self.cells.ndim :] != self.cells.shape:
            raise InputError(
                f"{what} has the shape {np.shape(maps)}, and the first maps have "
                f"{self.cells.shape}. Give that grid."
            )
        return np.ma.filled(np.ma.asarray(maps, float), np.nan)[..., self.cells]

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
