"""The memory and time that a cluster should reserve, from the size of each job's problem."""

from collections.abc import Callable
from math import ceil
from typing import Any, NamedTuple

from kernel_ngrc.data.trajectory import Extent, Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.planning.runs import Run
from kernel_ngrc.selection.defaults import LANDMARKS
from kernel_ngrc.selection.folds import LONG

_BASE_BYTES = 800e6  # Python with its imports, and compiling
_BASE_MINUTES = 10
_FLOPS_PER_MINUTE = 3e11  # a slow core
_UNKNOWN_SIZE = (10_000, 10)  # rows and columns assumed of a `python` source


class Need(NamedTuple):
    bytes: float = 0
    flops: float = 0


def _data(run: Run) -> Need:
    size = run.system.size
    rows, columns = (size.rows, size.roles.inputs + size.roles.series) if size else _UNKNOWN_SIZE
    return Need(8 * rows * columns * 2 * run.system.metrics.starts, rows * LONG * 1000.0)


def _fits(run: Run, pairs: int) -> list[Need]:
    """Of each set of features that the run may fit."""
    if not run.model:  # a default search is exact up to LONG rows, and then takes landmarks
        return [Need(8 * min(pairs, LONG) ** 2, LONG**3 / 3 + 2 * pairs * LANDMARKS**2)]
    roles = run.system.size.roles if run.system.size else Roles(_UNKNOWN_SIZE[1], 0, True)
    needs = [Need()]
    for arguments in run.model.structures if run.searched else [run.model.fixed_arguments]:
        try:
            cost = run.model.build(arguments).cost(Extent(roles, [pairs + roles.feedback]))
            needs.append(Need(cost.bytes, cost.flops))
        except FitError:  # it will be refused before it takes anything
            pass
    return needs


def _training(run: Run) -> Need:
    needs = _fits(
        run, run.system.size.rows if run.system.future and run.system.size else _pairs(run)
    )
    return Need(max(n.bytes for n in needs), max(n.flops for n in needs))


def _pairs(run: Run) -> int:
    return run.system.size.train if run.system.size else _UNKNOWN_SIZE[0]


def _search(run: Run) -> Need:
    cuts = run.system.cuts
    needs = _fits(run, cuts[-1].stop - cuts[-1].start if cuts else _pairs(run))
    fits = (len(run.model.candidates) if run.model else 200) * (len(cuts) or 3) / run.parts
    # Several ridges keep the Gram matrix beside its factor.
    return Need(2 * max(n.bytes for n in needs), fits * sum(n.flops for n in needs) / len(needs))


def reserve(kind: str, runs: Callable[[Any], list[Run]]) -> dict[str, Callable[..., int]]:
    """A rule's `resources`, for the `kind` data, search or training. A retry doubles them."""
    extra = {"data": lambda run: Need(), "search": _search, "training": _training}[kind]

    def needs(wildcards: Any) -> list[Need]:
        return [need for run in runs(wildcards) for need in (_data(run), extra(run))]

    def mem_mb(wildcards: Any, attempt: int) -> int:
        largest = sorted(need.bytes for need in needs(wildcards))[-2:]
        return ceil((_BASE_BYTES + 1.2 * sum(largest)) / 1e6) << (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        flops = max((need.flops for need in needs(wildcards)), default=0)
        return (_BASE_MINUTES + ceil(flops / _FLOPS_PER_MINUTE)) << (attempt - 1)

    return {"mem_mb": mem_mb, "runtime": runtime}
