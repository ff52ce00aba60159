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


def _candidates(run: Run) -> tuple[list[Estimator], float]:
    """List the models that may need the most, and count the fits to all the rows or to a fold."""
    model = run.model
    if model and run.method == "given":
        return [model.build(model.fixed_arguments)], 1
    if model and model.search:
        return list(map(model.build, model.structures)), 4 * len(model.candidates) / run.shares
    dearest = VolterraKernel(memory=0.6, washout=0, landmarks=6 * limits.RANK, precision="extended")
    # A default search costs as much as twenty of its dearest fits.
    return [dearest], 20


def _need(run: Run, fits: bool) -> tuple[float, float]:
    """Estimate the bytes and the flops of a run's data and, if the job `fits` it, of its model."""
    system = run.system
    size = run.system.size
    # The length of a `python` source is not known yet.
    whole = size.whole if size else Extent(system.roles, [10_000])
    rows = sum(whole.lengths)
    roles = whole.roles
    memory = 16.0 * rows * (roles.inputs + roles.series) * system.metrics.starts
    memory += 8 * system.w1_points**2
    if size and isinstance(system.source, File):
        # Each cell of a file takes so many bytes while it is read.
        memory += 250 * size.cells
    # Reading or simulating a row, and all its forecasts, take about 6e6 flops.
    flops = rows * 6e6 + system.w1_points**3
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
        # Python, its imports and compiling take 800 MB.
        return ceil((800e6 + 1.2 * most) / 1e6 * 2 ** (attempt - 1))

    def runtime(wildcards: Any, attempt: int) -> int:
        flops = sum(_need(run, fits)[1] for run in runs_of(wildcards))
        # A slow core does 3e11 flops a minute.
        return ceil((10 + flops / 3e11) * 2 ** (attempt - 1))

    return {"mem_mb": mem_mb, "runtime": runtime}
