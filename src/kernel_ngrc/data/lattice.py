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


def _sites(names: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each stem, its numbered columns and their numbers."""
    found: dict[str, dict[str, str]] = {}
    for name in names:
        if stem(name) != name:
            found.setdefault(stem(name), {})[name] = re.findall(r"\d+", name)[-1]
    return found


def by_variable(names: Sequence[str]) -> list[list[str]]:
    """The columns of each variable. There are several if, like u1, u2, v1, v2, they share sites."""
    found = _sites(names).values()
    sites = {tuple(own.values()) for own in found}
    alike = len(sites) == 1 and len(sites.pop()) * len(found) == len(names) >= 3 * len(found)
    return list(map(list, found)) if alike else [list(names)]


def mixture_note(names: Sequence[str]) -> str:
    """If columns that are taken for one variable look like several."""
    found = {key: own for key, own in _sites(names).items() if len(own) > 1}
    numbers = [number for own in found.values() for number in set(own.values())]
    if len(by_variable(names)) > 1 or len(set(numbers)) == len(numbers):
        return ""
    return (
        f"the columns are taken as {len(names):,} sites of one variable. If {', '.join(found)} are "
        "variables, choose `columns` that give each the same three or more sites, and no others."
    )
