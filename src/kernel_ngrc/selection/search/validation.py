"""The third stage of a search: full validation, of only those families that may win.

`exploration` compares them on the first folds. Here the best take the others, one at a time,
and those that fall clearly behind drop out.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import NamedTuple

from kernel_ngrc.estimators.baselines import Mean
from kernel_ngrc.selection.margins import CLOSE, MEMBER, RIVAL
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.profile.probes import probe_errors, probe_fits
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.contender import Contender
from kernel_ngrc.selection.search.effort import Budget
from kernel_ngrc.selection.search.exploration import Kind, climb_all, explore, kinds_of, open_all
from kernel_ngrc.selection.search.trials import Record
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion, step

_OF_A_KIND = 8  # rivals, at most
_ATTEMPTS = 4  # at most, to find a best family that is stable on all the rows
_FREE_ROWS = 500  # are added to a budget's rows, as a fit of few rows is mostly overhead
_MOST_ROWS = 3500  # of a budget. With more, a few fits rank the families surely enough
_OPENING = 1 / 7  # of a budget, for the first families of each kind
_AFFORDED = 6  # fits of the dearest of those, at least. On a lattice, every family is dear
_REFINING = 1 / 2  # of a budget, for tuning ridges at the end
_WHOLE_FIT = 3  # a fit to all the rows takes roughly this many times a fold's work
_REFINED = 6  # the best families, whose ridge is then tuned on all the folds
_REFINEMENTS = 4  # rounds of that, at most


class _Task(NamedTuple):
    run: Callable[[], object]
    work: float


def validate(
    records: list[Record], data: TrainingData, first: list[int], scorer: Scorer, budget: Budget
) -> None:
    """Give every trial of these screened records its status. The `first` folds go first."""
    kinds = [kind for record in records for kind in kinds_of(record, data, first, scorer, budget)]
    if not kinds:
        return
    folds, fold = range(len(data.folds)), data.folds[first[0]]
    flops = budget.flops_a_row * min(sum(fold.data.extent.pairs) + _FREE_ROWS, _MOST_ROWS)
    (unit,) = probe_errors(probe_fits(Mean(), [0.0], fold, increments=False), fold, scorer)
    with portion(0, 0.15):
        openers = open_all(kinds, first, unit, budget.shortlist, _OPENING * flops)
    flops = max(flops, _AFFORDED * max(opener.work for opener in openers))

    def attempt() -> bool:
        """Find the best, and tell whether it is stable on all the rows."""
        with portion(0, 0.45):
            explore(kinds, first, unit, flops)
        with portion(0.45, 0.75):
            later_folds = max(1, len(folds) - len(first))
            rivals = _rivals(kinds, first, unit, budget.finalists, flops / later_folds)
            _race(rivals, _stand_ins(kinds, first), first, len(folds), unit)
        with portion(0.75, 0.8):
            _refine(_finalists(kinds, folds), folds, _REFINING * flops)
        with portion(0.8, 1):
            return _confirm_the_best(_finalists(kinds, folds), first, folds)

    done = 0.15
    for _ in range(_ATTEMPTS):
        later = done + 0.9 * (1 - done)  # there is seldom a further attempt
        with portion(done, later):
            if attempt():
                break
        done = later
    _write_down(kinds, folds)


def _rivals(
    kinds: list[Kind], first: list[int], unit: float, most: int, flops: float
) -> list[Contender]:
    """Choose the families that are not clearly behind, while the `flops` of one fold last.

    The best of each kind comes before the second of any, which keeps their variety.
    """
    bound = RIVAL.bound(min(kind.best_score for kind in kinds), unit)
    leaders, others = [], []
    for kind in kinds:
        ranking = [kind.current(option) for option in kind.ranking()[:_OF_A_KIND]]
        close = [
            rival for rival in ranking if rival.score(first) <= bound and rival.score(first) < inf
        ]
        leaders += close[:1]
        others += close[1:]
    leaders.sort(key=lambda rival: rival.score(first))
    others.sort(key=lambda rival: rival.score(first))
    chosen: list[Contender] = []
    for contender in leaders + others:
        if not chosen or (len(chosen) < most and contender.work <= flops):
            chosen.append(contender)
            flops -= contender.work
    return chosen


def _stand_ins(kinds: list[Kind], first: list[int]) -> list[Contender]:
    """Choose the best cheap family of each search, to take every fold however far it is behind.

    These give the leaderboard a score for every search, and `auto` its reserves.
    """
    cheap = [
        option.lean
        for kind in kinds
        for option in kind.options
        if option.screen_score < inf and option.lean.score(first) < inf
    ]
    best: dict[Record, Contender] = {}
    for contender in sorted(cheap, key=lambda rival: rival.score(first)):
        best.setdefault(contender.family.record, contender)
    return list(best.values())


def _race(
    rivals: list[Contender], stand_ins: list[Contender], first: list[int], count: int, unit: float
) -> None:
    """Score the other folds, the latest first, with the ridges around each family's best."""
    done, rest = list(first), [fold for fold in range(count) if fold not in first]
    places = {rival: rival.around(rival.best_place(first)) for rival in rivals + stand_ins}
    while rest and rivals:
        # A single rival has won. It takes the other folds and all the rows side by side.
        now = rest if len(rivals) == 1 else rest[-1:]
        rest = rest[: -len(now)]
        tasks = _visits({rival: places[rival] for rival in rivals + stand_ins}, now)
        if len(rivals) == 1:
            tasks.append(_Task(rivals[0].prepare, _WHOLE_FIT * rivals[0].work))
        with portion(len(done) / count, (len(done) + len(now)) / count):
            _run(tasks)
        done += now
        bound = CLOSE.bound(min(rival.score(done) for rival in rivals), unit)
        rivals = [rival for rival in rivals if rival.score(done) <= bound]


def _finalists(kinds: list[Kind], folds: Sequence[int]) -> list[Contender]:
    """List those that every fold has seen, best first, and each family in only one size."""
    sizes = ((option.lean, option.full) for kind in kinds for option in kind.options)
    finished = ([size for size in both if len(size.scores) == len(folds)] for both in sizes)
    best = [min(both, key=lambda size: size.score(folds)) for both in finished if both]
    return sorted(best, key=lambda size: size.score(folds))


def _confirm_the_best(finalists: list[Contender], first: list[int], folds: Sequence[int]) -> bool:
    """Fit the best to all the rows, and beside it a runner-up that will probably join it.

    One that proves unstable takes the first fold again, at a ridge that is stable.
    """
    sound = [finalist for finalist in finalists if finalist.score(folds) < inf]
    close = [one for one in sound[:2] if one.score(folds) <= MEMBER * sound[0].score(folds)]
    places = {one: one.best_place(folds) for one in close}
    unknown = [one for one in close if places[one] not in one.confirmed]
    run_each(lambda one: one.confirm(places[one]), unknown, [one.work for one in unknown])
    unstable = [one for one in unknown if places[one] not in one.confirmed]
    climb_all([one for one in unstable if one.confirmed], first)
    return bool(close) and close[0] not in unstable


def _visits(places: dict[Contender, list[int]], folds: Sequence[int]) -> list[_Task]:
    return [
        _Task(partial(contender.visit, fold, places[contender]), contender.work)
        for contender in places
        for fold in folds
    ]


def _run(tasks: list[_Task]) -> None:
    run_each(lambda task: task.run(), tasks, [task.work for task in tasks])


def _refine(finalists: list[Contender], folds: Sequence[int], flops: float) -> None:
    """Move the ridges of the best families to where the mean over all the folds is least."""
    for index in range(_REFINEMENTS):
        ranking, places = sorted(finalists, key=lambda one: one.score(folds)), {}
        lost = [one for one in ranking if one.score(folds) == inf]  # a larger ridge may save them
        for contender in dict.fromkeys(ranking[:_REFINED] + lost):
            wanted, cost = contender.wanted_places(folds), contender.work * len(folds)
            if wanted and cost <= flops:
                places[contender] = wanted
                flops -= cost
        with step(index, _REFINEMENTS):
            _run(_visits(places, folds))


def _write_down(kinds: list[Kind], folds: Sequence[int]) -> None:
    finalists = _finalists(kinds, folds)
    for kind in kinds:
        for option in kind.options:
            for trial in option.full.family.trials:
                trial.status = "screened"
                if option.tried:
                    trial.reason = "Other ridges of its family did better."
                elif option.screen_score < inf:
                    trial.reason = "Its family was behind in the screen."
                else:
                    trial.reason = "No cheaper version of it showed promise."
            finished = [size for size in (option.lean, option.full) if size in finalists]
            if option.tried:
                (finished[0] if finished else kind.current(option)).write_down()
