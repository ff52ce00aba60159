"""Columns that are sites along one dimension of space."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array

Boundary = Literal["ring", "line"]


class Lattice(NamedTuple):
    """The columns are the first variable at every site, then the second, and so on."""

    boundary: Boundary
    sites: int
    variables: int = 1
    spacing: float = 1.0

    def __str__(self) -> str:
        each = f" with {self.variables} variables each" * (self.variables > 1)
        return f"a {self.boundary} of {self.sites:,} sites{each}"

    def fields(self, values: Array) -> Array:
        """With the last axis as two: the variables, and the sites."""
        return values.reshape(*values.shape[:-1], self.variables, self.sites)

    def pooled(self, values: Array, every: int = 1) -> Array:
        """With a column for each variable, and the first axis repeated for `every` site."""
        return np.concatenate(np.moveaxis(self.fields(values), -1, 0)[::every])

    def spread(self, values: Array) -> Array:
        """One value of each variable, at every site."""
        return np.repeat(values, self.sites, axis=-1)


def stem(name: str) -> str:
    """A column's name without the number of its site."""
    return re.sub(r"[\W_]*\d+\W*$", "", name)


def by_variable(names: Sequence[str]) -> list[list[str]]:
    """The columns of each variable. There are several if, like u1, u2, v1, v2, they share sites."""
    found: dict[str, list[str]] = {}
    for name in names:
        found.setdefault(stem(name), []).append(name)
    sites = {
        tuple(re.findall(r"\d+", name)[-1] for name in own if name != key)
        for key, own in found.items()
    }
    alike = len(sites) == 1 and len(sites.pop()) * len(found) == len(names) >= 3 * len(found)
    return list(found.values()) if alike else [list(names)]
