"""The one search. It gives ever fewer families ever more: landmarks, starts, and then folds.

A search that is spelled out, or `thorough`, is the same with no halving.
"""

from collections import Counter
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.profile.probes import ENOUGH_ROWS
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.effort import Rung, Schedule
from kernel_ngrc.selection.search.family import Family
from kernel_ngrc.selection.search.survivors import neighbours, next_neighbours, survivors
from kernel_ngrc.selection.search.trials import Record, Trial
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion, step


def search(
    records: list[Record],
    data: TrainingData,
    scorer: Scorer,
    schedule: Schedule | None = None,
    prune: bool = True,
) -> list[Family]:
    """Give every trial its status, and return all the families."""
    families = [family for record in records for family in Family.all_in(record, data)]
    if schedule:
        # Models that are meant for the far leads do not compete with those that are fed back.
        keys = dict.fromkeys((family.far, family.dated) for family in families)
        leagues = [[f for f in families if (f.far, f.dated) == key] for key in keys]
        sizes = [sum(family.work for family in league) for league in leagues]
        run_each(partial(_halve, data, scorer, schedule), leagues, sizes)
    else:
        run_each(partial(_score_all, families, scorer, prune), records)
    return families


def finalists(families: list[Family]) -> list[Family]:
    """List those that took all the folds, best first."""
    finished = [family for family in families if (best := family.best) and best.status == "ok"]
    return sorted(finished, key=lambda family: family.score)


def confirm(family: Family, scorer: Scorer) -> None:
    """Make sure that its best trial is stable on all the rows, or let a larger ridge stand in."""
    ranking = family.ranking()
    if not ranking or ranking[0].index in family.record.confirmed:
        return
    larger = family.trials[family.trials.index(ranking[0]) :]
    spare = [trial for trial in larger if trial in family.running and trial not in ranking]
    if stable := family.confirm(ranking + spare):
        _finish(family, [stable], scorer)


def winner(families: list[Family], scorer: Scorer) -> Family | None:
    """Find the best family that is stable on all the rows."""
    while ranked := finalists(families):
        if (best := ranked[0].best) and best.index in ranked[0].record.confirmed:
            return ranked[0]
        confirm(ranked[0], scorer)
    return None


def _finish(family: Family, trials: list[Trial], scorer: Scorer) -> None:
    folds = len(family.data.folds)
    family.evaluate(trials, folds, scorer)
    for trial in family.running:
        if len(trial.fold_scores) == folds:
            trial.status = "ok"
    family.release()


def _score_all(among: list[Family], scorer: Scorer, prune: bool, record: Record) -> None:
    """Score every candidate of one record.

    Pruning drops one whose folds so far already sum to more than the best stable total. No score
    is negative, so it could not have won. The most promising finish first, which makes that bound
    tight early.
    """
    families = [family for family in among if family.record is record]

    def score(folds: int, family: Family) -> None:
        for count in range(1, folds + 1):  # one fold at a time, as its features may be large
            with step(count - 1, folds):
                family.evaluate(family.running, count, scorer)
            family.release()
        family.fits.clear()  # a large search has many

    folds = len(families[0].data.folds) if families else 1
    shared = 1 if prune else folds  # the folds that every family takes
    with portion(0, shared / folds):
        run_each(partial(score, shared), families)
    bound, leader = inf, None
    for place, family in enumerate(sorted(families, key=lambda family: family.score)):
        with portion(shared / folds, 1), step(place, len(families)):
            for count in range(shared + 1, folds + 1):
                for trial in family.running:
                    if trial.total > bound:
                        trial.status = "pruned"
                score(count, family)
            _finish(family, [], scorer)
            if stable := family.confirm([t for t in family.ranking() if t.total <= bound]):
                if leader and (leader.total, leader.index) < (stable.total, stable.index):
                    leader, stable = stable, leader  # a tie goes to the earlier
                if leader:
                    del record.confirmed[leader.index]
                bound, leader = stable.total, stable


def _halve(data: TrainingData, scorer: Scorer, schedule: Schedule, families: list[Family]) -> None:
    scored = np.cumsum([sum(fold.lengths) for fold in data.folds])
    first = min(len(scored), 1 + int((scored < ENOUGH_ROWS).sum()))
    if families[0].dated:  # a date may come only once in all the folds
        first = len(scored)
    *rungs, last = schedule.rungs
    stages, brief = len(rungs) + 2, replace(scorer, starts=min(scorer.starts, schedule.starts))

    def climb(some: list[Family], folds: int, rung: Rung) -> list[Family]:
        run_each(partial(_climb, folds, scorer, rung), some, [family.work for family in some])
        return some

    alive = [f for f in families if f.cheap or f.fewer_landmarks(schedule.landmarks)]
    with step(0, stages):
        run_each(partial(_screen, first, brief, schedule), alive)
    # A family that is too dear for the screen is reached from a cheaper neighbour, if it has one.
    dear = [family for family in families if family not in alive]
    roots = [f for f in dear if all(f.work <= other.work for other in neighbours(f, families))]
    for place, rung in enumerate(rungs, 1):
        with step(place, stages):
            with portion(0, 0.6):
                alive, roots = climb(survivors(alive, rung, first) + roots, first, rung), []
            spent = Counter[object]()
            with portion(0.6, 1):
                while moves := next_neighbours(alive, families, rung, first, spent):
                    alive += climb(moves, first, rung)
    # Where the best prove unstable on all the rows, those behind them move up.
    finished: list[Family] = []
    with step(stages - 1, stages):
        while due := [f for f in survivors(alive, last, first) if f not in finished]:
            finished += climb(due, len(scored), last)
            winner(finished, scorer)


def _screen(folds: int, scorer: Scorer, schedule: Schedule, family: Family) -> None:
    family.start_again(family.fewer_landmarks(schedule.landmarks), brief=True)
    # The largest ridge flattens a model, and says little about its family.
    last = max(0, len(family.trials) - 2)
    places = np.linspace(0, last, schedule.ridges).round().astype(int)
    family.evaluate([family.trials[place] for place in places], folds, scorer)
    family.release()


def _climb(folds: int, scorer: Scorer, rung: Rung, family: Family) -> None:
    """Score the ridges around its best, and go on until both neighbours of the best are worse."""
    trials, best = family.trials, family.best
    place = trials.index(best) if best else len(trials) // 2
    if (landmarks := family.fewer_landmarks(rung.landmarks)) != family.landmarks or family.brief:
        family.start_again(landmarks)
    tried: set[int] = set()
    while near := set(range(max(0, place - 1), min(len(trials), place + 2))) - tried:
        tried |= near
        family.evaluate([trials[index] for index in near], folds, scorer)
        if rung.flops and not rung.landmarks:
            family.try_long_runs()
        best = family.best
        # If all have failed or diverged, a larger ridge may not.
        sound = best and len(best.fold_scores) == folds
        place = trials.index(best) if best and sound else min(max(tried) + 2, len(trials) - 1)
    if not rung.flops:
        _finish(family, [], scorer)
    family.release()
