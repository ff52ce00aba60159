"""Grids of hyperparameters, and their division into jobs."""

import json
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators import Estimator

Candidate = dict[str, Any]
Grid = dict[str, list[Any]]


def expand(grids: list[Grid]) -> list[Candidate]:
    """List every combination within each grid, in order, without repeats."""
    candidates = {}
    for grid in grids:
        for values in product(*grid.values()):
            candidate = dict(zip(grid, values, strict=True))
            candidates[json.dumps(candidate, sort_keys=True)] = candidate
    return list(candidates.values())


def given_candidates(estimator: Estimator, grid: Any) -> list[Candidate]:
    """Check and expand a caller's grid or list of grids, around the estimator's own arguments."""
    grids = grid if isinstance(grid, list | tuple) else [grid]
    if not grids or not all(isinstance(each, Mapping) for each in grids):
        raise InputError(f"grid must be a dict, such as {{'degree': [2, 3]}}: got {grid!r}.")
    listed = [{name: _values(name, values) for name, values in each.items()} for each in grids]
    if (size := sum(prod(map(len, each.values())) for each in listed)) > limits.CANDIDATES:
        raise InputError(f"grid has {size:,} candidates. Keep to {limits.CANDIDATES:,}.")
    candidates = expand(listed)
    for candidate in candidates:
        replace(estimator).set_params(**candidate).check()
    return candidates


def _values(name: str, given: Any) -> list[Any]:
    """Turn one value, or any sequence of them, into a list of plain values."""
    values = list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]
    if not values:
        raise InputError(f"grid has no value for '{name}'. Give at least one.")
    return [np.asarray(value).tolist() for value in values]


def families(candidates: list[Candidate]) -> list[list[int]]:
    """Group the indices of candidates that differ only in `ridge`, and so share their features."""
    found: dict[str, list[int]] = {}
    for index, candidate in enumerate(candidates):
        key = json.dumps(candidate | {"ridge": None}, sort_keys=True, default=repr)
        found.setdefault(key, []).append(index)
    return list(found.values())


def share(candidates: list[Candidate], part: int, parts: int) -> list[int]:
    """Return the indices of the candidates that one job takes. Whole families are dealt in turn."""
    return sorted(index for family in families(candidates)[part::parts] for index in family)
