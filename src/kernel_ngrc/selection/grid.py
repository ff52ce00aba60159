"""Grids of hyperparameters, and their division into jobs."""

import json
from itertools import product
from typing import Any, NamedTuple

from kernel_ngrc.estimators import Estimator

Candidate = dict[str, Any]
Grid = dict[str, list[Any]]


class Space(NamedTuple):
    """What a search tries: an estimator with the `common` arguments, and each candidate's."""

    estimator: type[Estimator]
    common: Candidate
    candidates: list[Candidate]


def expand(grids: list[Grid]) -> list[Candidate]:
    """Every combination within each grid, in order, without repeats."""
    candidates = (
        dict(zip(grid, values, strict=True)) for grid in grids for values in product(*grid.values())
    )
    return list({json.dumps(c, sort_keys=True): c for c in candidates}.values())


def families(candidates: list[Candidate]) -> list[list[int]]:
    """The indices of candidates that differ only in `ridge`, and so share their features."""
    found: dict[str, list[int]] = {}
    for index, candidate in enumerate(candidates):
        key = json.dumps(candidate | {"ridge": None}, sort_keys=True)
        found.setdefault(key, []).append(index)
    return list(found.values())


def share(candidates: list[Candidate], part: int, parts: int) -> list[int]:
    """The indices that one job takes.

    Families are dealt in a scattered order, so that each job gets cheap and dear ones alike, and
    a good one to prune against.
    """
    golden = (5**0.5 - 1) / 2
    scattered = sorted(enumerate(families(candidates)), key=lambda item: item[0] * golden % 1)
    return sorted(index for _, family in scattered[part::parts] for index in family)
