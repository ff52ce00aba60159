"""Chooses RK4 steps that are short enough for the integrator's error not to pass for a term."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.flow import Flow

_TRIED_ROWS = 200
_SUBSTEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # to the usual gap
_OF_NOISE = 0.002  # is the error allowed in a step. Being systematic, it adds up faster than noise
_FINEST = 1e-9  # of a variable's spread. No smaller error is asked for
_COARSEST = 1e-3  # of that spread, is allowed in a step that only gives derivatives


def with_fitting_steps(flow: Flow, paths: Sequence[Array]) -> Flow:
    """Set both of a flow's steps, by comparing each length with its half on some of the rows."""
    stride = 1 + sum(map(len, paths)) // _TRIED_ROWS
    rows = np.concatenate([path[:-1:stride] for path in paths])
    rows[:, -1] = flow.step
    noise = np.sqrt(flow.noise + flow.process)
    allowed = np.maximum(_OF_NOISE * noise, _FINEST * flow.spread)
    coarse = 0.0
    for count in _SUBSTEPS:
        fine = flow.step / count
        misses = flow.advanced(rows, fine) - flow.advanced(rows, fine / 2)
        error = np.quantile(np.nan_to_num(np.abs(misses), nan=1e300, posinf=1e300), 0.95, axis=0)
        if not coarse and (error <= _COARSEST * flow.spread).all():
            coarse = fine
        if (error <= allowed).all():
            break
    return replace(flow, fine=fine, coarse=coarse or fine)
