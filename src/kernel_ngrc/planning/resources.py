"""The memory and time that a cluster should reserve, from the size of each job's problem."""

from collections.abc import Callable
from math import ceil
from typing import Any, NamedTuple

from kernel_ngrc import limits
from kernel_ngrc.data.trajectory import Extent
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import VolterraKernel
from kernel_ngrc.estimators.user_class import is_user_class
from kernel_ngrc.planning.runs import Run
from kernel_ngrc.selection.candidates import LANDMARKS
from kernel_ngrc.selection.folds import LONG
from kernel_ngrc.sources.file import File

_BASE_BYTES = 800e6  # Python with its imports, and compiling
_SPARE = 1.2  # times the memory that is estimated
_BASE_MINUTES = 10
_FLOPS_PER_MINUTE = 3e11  # a slow core
_AUTO_FITS = 20  # its members, on all the rows and on the smaller folds
_DEFAULT_FITS = 40  # of a default search on one fold, at most
_CELL_BYTES, _CELL_FLOPS = 250, 1e5
_SWEEP_FLOPS = 3e10  # for each value, with a large kernel
_CHEAP_VALUES = 1e6  # in the data of a row that takes about a second
_CHEAP_FLOPS = 1e10  # of such a row's fit
_UNKNOWN_ROWS = 10_000  # assumed of a `python` source


class Need(NamedTuple):
    bytes: float = 0
    flops: float = 0


def _extent(run: Run, whole: bool) -> Extent:
    """Return the size of all the rows, or of those that train."""
    if (size := run.system.size) is None:
        return Extent(run.system.roles, [_UNKNOWN_ROWS])
    return size.whole if whole else size.training


def _data(run: Run) -> Need:
    roles, lengths, *_ = _extent(run, whole=True)
    values = sum(lengths) * (roles.inputs + roles.series)
    return Need(8 * values * 2 * run.system.metrics.starts, sum(lengths) * LONG * 1000.0)


def _default_fits(extent: Extent) -> list[Need]:
    """Bound the fits of a default search, which is exact up to LONG rows and then has landmarks."""
    pairs = sum(extent.pairs)
    landmarks = None if pairs <= LONG else 2 * limits.RANK
    precise = VolterraKernel(memory=0.6, washout=0, landmarks=landmarks, precision="extended")
    cost = precise.cost(extent._replace(roles=extent.roles._replace(uneven=False)))
    double = Need(8 * min(pairs, LONG) ** 2, LONG**3 / 3 + 2 * pairs * LANDMARKS**2)
    return [double, Need(cost.bytes, cost.flops)]


def _fits(run: Run, extent: Extent) -> list[Need]:
    """List what each set of features needs that the run may fit."""
    if not run.model:
        return _default_fits(extent)
    needs = [Need()]
    for arguments in run.model.structures if run.searched else [run.model.fixed_arguments]:
        try:
            cost = run.model.build(arguments).cost(extent)
            needs.append(Need(cost.bytes, cost.flops))
        except FitError:  # it will be refused before it takes anything
            pass
    return needs


def _training(run: Run) -> Need:
    needs = _fits(run, _extent(run, whole=bool(run.system.future)))
    fits = _AUTO_FITS if run.auto else 1
    return Need(max(n.bytes for n in needs), fits * max(n.flops for n in needs))


def _search(run: Run) -> Need:
    folds = run.system.fold_sizes
    needs = _fits(run, folds[-1] if folds else _extent(run, whole=False))
    candidates = len(run.model.candidates) / max(1, run.parts) if run.model else _DEFAULT_FITS
    fits = candidates * (len(folds) or 3)
    # Several ridges keep the Gram matrix beside its factor, and the leader is fitted to all rows.
    leader = _training(run)
    memory = max(2 * max(need.bytes for need in needs), leader.bytes)
    return Need(memory, leader.flops + fits * sum(need.flops for need in needs) / len(needs))


def _source(run: Run) -> Need:
    """Estimate what reading takes, which holds every cell of a file as a string."""
    size, files = run.system.size, isinstance(run.system.source, File)
    cells = size.cells if size and files else 0
    return Need(cells * _CELL_BYTES, cells * _CELL_FLOPS)


def _metrics(run: Run) -> Need:
    return Need(8 * run.system.w1_points**2, run.system.w1_points**3)


def _whole_row(run: Run) -> Need:
    """Estimate a study's job, which does all the steps of its rows in turn."""
    steps = [_search(run) if run.searched else _training(run), _metrics(run)]
    searches = max(1, run.parts)
    return Need(max(step.bytes for step in steps), searches * sum(step.flops for step in steps))


_EXTRA: dict[str, Callable[[Run], Need]] = {
    "data": lambda run: Need(),
    "source": _source,
    "search": _search,
    "training": _training,
    "metrics": _metrics,
    "study": _whole_row,
    "sweep": lambda run: Need(0, _SWEEP_FLOPS * len(run.system.sweep[1])),
}


def need_of(kind: str, runs: list[Run]) -> Need:
    """Estimate that `kind` of work for the largest of these runs."""
    pairs = [(_data(run), _EXTRA[kind](run)) for run in runs]
    memory = max((data.bytes + extra.bytes for data, extra in pairs), default=0)
    return Need(memory, max((data.flops + extra.flops for data, extra in pairs), default=0))


def is_cheap(kind: str, runs: list[Run]) -> bool:
    """Tell whether a study's piece of work is sure to take little longer than starting a job."""
    roles, lengths, *_ = _extent(runs[0], whole=True)
    if runs[0].system.size is None or sum(lengths) * roles.inputs > _CHEAP_VALUES:
        return False
    if kind != "study":
        return kind == "source"
    unknown = any(run.searched or is_user_class(run.estimator) for run in runs)
    return not unknown and all(_training(run).flops <= _CHEAP_FLOPS for run in runs)


def _doubled(amount: int, attempt: int) -> int:
    return int(amount * 2 ** (attempt - 1))


def reserve(need: Callable[[Any], Need]) -> dict[str, Callable[..., int]]:
    """Make a rule's `resources` from the need of each of its jobs. A retry doubles them."""

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return _doubled(ceil((_BASE_BYTES + _SPARE * need(wildcards).bytes) / 1e6), attempt)

    def runtime(wildcards: Any, attempt: int) -> int:
        return _doubled(_BASE_MINUTES + ceil(need(wildcards).flops / _FLOPS_PER_MINUTE), attempt)

    return {"mem_mb": mem_mb, "runtime": runtime}
