"""Columns that are sites along one dimension of space."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array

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
