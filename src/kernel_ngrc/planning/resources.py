"""The memory and time that a cluster should reserve, from the size of each job's problem."""

from collections.abc import Callable
from contextlib import suppress
from math import ceil
from typing import Any

from kernel_ngrc import limits
from kernel_ngrc.data.trajectory import Extent
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator, VolterraKernel
from kernel_ngrc.planning.runs import Run
from kernel_ngrc.sources.function import File

_BASE_BYTES = 800e6  # Python with its imports, and compiling
_BASE_MINUTES = 10
_FLOPS_PER_MINUTE = 3e11  # a slow core
_ROW_FLOPS = 6e6  # of reading or simulating one row, and of all its forecasts
_CELL_BYTES = 250  # of a file, while it is read
_DEFAULT_CANDIDATES = 20  # as dear as the dearest, in a default search
_UNKNOWN_ROWS = 10_000  # assumed of a `python` source


def _candidates(run: Run) -> tuple[list[Estimator], float]:
    """List the models that may need the most, and count the fits to all the rows or to a fold."""
    model = run.model
    if model and run.method == "given":
        return [model.build(model.fixed_arguments)], 1
    if model and model.search:
        return list(map(model.build, model.structures)), 4 * len(model.candidates) / run.shares
    dearest = VolterraKernel(memory=0.6, washout=0, landmarks=6 * limits.RANK, precision="extended")
    return [dearest], _DEFAULT_CANDIDATES


def _need(run: Run, fits: bool) -> tuple[float, float]:
    """Estimate the bytes and the flops of a run's data and, if the job `fits` it, of its model."""
    system = run.system
    size = run.system.size
    whole = size.whole if size else Extent(system.roles, [_UNKNOWN_ROWS])
    rows = sum(whole.lengths)
    roles = whole.roles
    memory = 16.0 * rows * (roles.inputs + roles.series) * system.metrics.starts
    memory += 8 * system.w1_points**2
    if size and isinstance(system.source, File):
        memory += _CELL_BYTES * size.cells
    flops = rows * _ROW_FLOPS + system.w1_points**3
    if not fits:
        return memory, flops
    extent = size.training if size and not system.future else whole
    extent = extent._replace(roles=roles._replace(uneven=False))
    models, count = _candidates(run)
    costs = [(0.0, 0.0)]
    for model in models:
        with suppress(FitError):  # it will be refused before it takes anything
            costs.append(model.cost(extent)[1:3])
    most_memory, most_flops = map(max, zip(*costs, strict=True))
    # A search over several ridges keeps the Gram matrix beside its factor.
    return memory + min(count, 2) * most_memory, flops + count * most_flops


def reserve(runs_of: Callable[[Any], list[Run]], fits: bool) -> dict[str, Callable[..., int]]:
    """Make a rule's `resources`, given the runs of each job. A retry doubles them."""

    def mem_mb(wildcards: Any, attempt: int) -> int:
        most = max((_need(run, fits)[0] for run in runs_of(wildcards)), default=0)
        return ceil((_BASE_BYTES + 1.2 * most) / 1e6 * 2 ** (attempt - 1))

    def runtime(wildcards: Any, attempt: int) -> int:
        flops = sum(_need(run, fits)[1] for run in runs_of(wildcards))
        return ceil((_BASE_MINUTES + flops / _FLOPS_PER_MINUTE) * 2 ** (attempt - 1))

    return {"mem_mb": mem_mb, "runtime": runtime}
