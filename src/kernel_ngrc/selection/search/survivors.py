"""Which families a rung of the search takes on: the best so far, and their neighbours."""

from collections import Counter, defaultdict
from math import ceil, inf
from numbers import Real
from statistics import fmean

from kernel_ngrc.selection.search.effort import SLACK, Rung
from kernel_ngrc.selection.search.family import Family
from kernel_ngrc.selection.search.trials import Record


def _kind(family: Family) -> tuple[Record, object]:
    return family.record, getattr(family.model, "precision", None)


def survivors(families: list[Family], rung: Rung, folds: int) -> list[Family]:
    """Choose those that go on, by the first folds. Plain ones all do, and each baseline's best."""
    scores = {f: fmean(best.fold_scores[:folds]) for f in families if (best := f.best)}
    kinds = defaultdict(list)
    for family in sorted(scores, key=scores.__getitem__):
        kinds[_kind(family)].append(family)
    least = min(scores.values(), default=inf)
    bound, chosen = SLACK * max(least, least**rung.power), []
    for place, alike in enumerate(kinds.values(), 1):
        close = [f for f in alike[: ceil(rung.families / place)] if scores[f] <= bound]
        record = alike[0].record
        if record.standing == "plain":
            chosen += alike
        elif record.baseline:
            chosen += close or alike[:1]
        else:
            chosen += close
    return chosen


def neighbours(family: Family, families: list[Family]) -> list[Family]:
    """Find those of its kind that differ in one number, by the next value up or down."""
    own, found = family.structure, []
    alike = [other for other in families if _kind(other) == _kind(family)]
    for name, value in own.items():
        line = [other for other in alike if other.structure | {name: value} == own]
        if all(isinstance(other.structure.get(name), Real) for other in line):
            line.sort(key=lambda other: other.structure[name])
            place = line.index(family)
            found += line[max(0, place - 1) : place] + line[place + 1 : place + 2]
    return found


def next_neighbours(
    alive: list[Family], families: list[Family], rung: Rung, folds: int, spent: Counter[object]
) -> list[Family]:
    """Pick the untried neighbours of each surviving kind's best, while that kind's flops last.

    A cut kernel ranks only roughly, and a narrow one gains most from its full size.
    """
    leaders: dict[object, Family] = {}
    for family in survivors(alive, rung, folds):
        leaders.setdefault(_kind(family), family)
    moves = []
    for kind, leader in leaders.items():
        for other in sorted(neighbours(leader, families), key=lambda other: other.score):
            untried = other not in alive and not (other.cheap and other.brief and rung.landmarks)
            if untried and spent[kind] < rung.flops:
                spent[kind] += round(other.flops(other.fewer_landmarks(rung.landmarks)))
                moves.append(other)
    return moves
