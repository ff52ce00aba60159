"""Columns that lie in space: the sites of a lattice, and the cells of a map."""

import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.errors import InputError

# Columns that are sites along one dimension of space.


Boundary = Literal["ring", "line"]

LEAST_SITES = 3


class Lattice(NamedTuple):
    """The columns are the first variable at every site, then the second, and so on."""

    boundary: Boundary
    sites: int
    variables: int = 1
    spacing: float = 1.0

    def __str__(self) -> str:
        each = f" with {self.variables} variables each" if self.variables > 1 else ""
        return f"a {self.boundary} of {self.sites:,} sites{each}"

    def fields(self, values: Array) -> Array:
        """Split the last axis into two: the variables, and the sites."""
        return values.reshape(*values.shape[:-1], self.variables, self.sites)

    def pooled(self, values: Array) -> Array:
        """Stack the sites along the first axis. That leaves a column for each variable."""
        return np.concatenate(np.moveaxis(self.fields(values), -1, 0))

    def spread(self, values: Array) -> Array:
        """Repeat one value of each variable at every site."""
        return np.repeat(values, self.sites, axis=-1)


def stem(name: str) -> str:
    """Return a column's name without the number of its site."""
    return re.sub(r"[\W_]*\d+\W*$", "", name)


def _sites(names: Sequence[str]) -> dict[str, dict[str, str]]:
    """Group the numbered columns by their stem, and give each column's number."""
    found: dict[str, dict[str, str]] = {}
    for name in names:
        if stem(name) != name:
            found.setdefault(stem(name), {})[name] = re.findall(r"\d+", name)[-1]
    return found


def by_variable(names: Sequence[str]) -> list[list[str]]:
    """List the columns of each variable.

    Names like u1, u2, v1, v2 are several variables that share their sites.
    """
    found = _sites(names).values()
    numberings = {tuple(columns.values()) for columns in found}
    if len(numberings) == 1:
        (sites,) = numberings
        if len(sites) >= LEAST_SITES and len(sites) * len(found) == len(names):
            return [list(columns) for columns in found]
    return [list(names)]


def mixture_note(names: Sequence[str]) -> str:
    """Write a note if columns that are taken for one variable look like several."""
    found = {key: columns for key, columns in _sites(names).items() if len(columns) > 1}
    numbers = [number for columns in found.values() for number in set(columns.values())]
    if len(by_variable(names)) > 1 or len(set(numbers)) == len(numbers):
        return ""
    return (
        f"the columns are taken as {len(names):,} sites of one variable. If {', '.join(found)} are "
        "variables, choose `columns` that give each the same three or more sites, and no others."
    )


# Maps as columns: one for each cell that has data. xarray holds them outside the library.


LATITUDE = re.compile(r"(nav_)?lat(itude)?|degrees?_?n(orth)?", re.IGNORECASE)
_KEPT_ATTRIBUTES = ("units", "long_name", "standard_name")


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
        if hasattr(maps, "dims"):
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
