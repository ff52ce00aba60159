"""Chooses RK4 steps that are short enough for the integrator's error not to pass for a term."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.flow import Flow

_TRIED_ROWS = 100
_SUBSTEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # to the usual gap
_OF_NOISE = 0.002  # is the error allowed in a step. Being systematic, it adds up faster than noise
_LOST = 1e300  # the error of a step that blows up
_FINEST = 1e-9  # of a variable's spread. No smaller error is asked for
_COARSEST = 1e-3  # of that spread, is allowed in a step that only gives derivatives


def _error(flow: Flow, rows: Array, count: int) -> Array:
    """Estimate each variable's error in a usual gap of so many steps, from twice as many."""
    misses = flow.advanced(rows, flow.step / count) - flow.advanced(rows, flow.step / count / 2)
    return np.quantile(np.nan_to_num(np.abs(misses), nan=_LOST, posinf=_LOST), 0.95, axis=0)


def _adapted(flow: Flow, rows: Array, length: float, allowed: Array) -> float:
    """Shorten a step until its error is `allowed`, or lengthen it a little if it stays so."""
    count = round(flow.step / length)
    for tried in _SUBSTEPS[max(0, _SUBSTEPS.index(count) - 1) :]:
        if (_error(flow, rows, tried) <= allowed).all():
            break
    return flow.step / tried


def with_fitting_steps(flow: Flow, paths: Sequence[Array]) -> Flow:
    """Adapt both of a flow's steps, on some of the rows."""
    stride = 1 + sum(map(len, paths)) // _TRIED_ROWS
    rows = np.concatenate([path[:-1:stride] for path in paths])
    rows[:, -1] = flow.step
    allowed = np.maximum(_OF_NOISE * np.sqrt(flow.noise + flow.process), _FINEST * flow.spread)
    fine = _adapted(flow, rows, flow.fine, allowed)
    coarse = _adapted(flow, rows, flow.coarse, _COARSEST * flow.spread)
    return replace(flow, fine=fine, coarse=max(coarse, fine))
