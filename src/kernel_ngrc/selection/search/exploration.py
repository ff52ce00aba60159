"""The first half of validation: on the first folds, find the families that deserve the others.

The best of the screen are scored first, and kernels with a lean number of landmarks. Each kind of
model then grows from its best families: to their full size, and to their neighbours in the grid.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from numbers import Real

from kernel_ngrc.estimators.kernel import Kernel
from kernel_ngrc.selection.grid import Candidate
from kernel_ngrc.selection.margins import HOPEFUL, PROMISING, RIVAL
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.contender import Contender
from kernel_ngrc.selection.search.effort import Budget
from kernel_ngrc.selection.search.family import Family
from kernel_ngrc.selection.search.trials import Record
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion

_GAIN = 0.97  # of its lean score: a kernel's full size is worth its cost if it scores below this
_FEWEST_OPENERS = 3  # of a promising kind. The screen's small kernels rank only roughly
_MOVES = 2  # of one kind in a round, so that all kinds get their turn before the budget ends
_LONE_MOVES = 4  # of a kind that is the only one still growing. More leave fewer threads idle
_GROWN = 2  # the best families of a kind, whose neighbours are tried. One may be a dead end
_FULL_SIZED = 3  # the best lean families of a kind, which are tried at their full size too
_STRIDE = 0.7  # of its score before. A kind that gains more is still on its way
_OVERDRAFT = 2  # times the budget, up to which such kinds go on


@dataclass(eq=False)
class Option:
    """One family, as a lean contender and at its full size. Often the two are the same."""

    lean: Contender
    full: Contender
    screen_score: float  # infinite if it had none

    @property
    def is_kernel(self) -> bool:
        return isinstance(self.full.family.model, Kernel)

    @property
    def tried(self) -> bool:
        return bool(self.lean.scores or self.full.scores)


def _adjacent(structure: Candidate, others: list[Candidate]) -> list[int]:
    """Find the others that differ in one argument: by the next number, or by any other value."""
    found = []
    for name, value in structure.items():
        line = [
            index
            for index, other in enumerate(others)
            if other.get(name, value) != value and other | {name: value} == structure
        ]
        if not isinstance(value, Real):
            found += line
            continue
        numbers = {others[index][name]: index for index in line if others[index][name] is not None}
        below = [number for number in numbers if number < value]
        above = [number for number in numbers if number > value]
        if below:
            found.append(numbers[max(below)])
        if above:
            found.append(numbers[min(above)])
    return found


@dataclass(eq=False)
class Kind:
    """The families of one search that share their precision, and so can stand in for each other."""

    options: list[Option]
    folds: list[int]  # those on which they are compared
    history: list[float] = field(default_factory=list)  # its best score before each round

    def score(self, contender: Contender) -> float:
        return contender.score(self.folds)

    def current(self, option: Option) -> Contender:
        """Choose the full size only if it has proved better than the lean one."""
        if self.score(option.full) < _GAIN * self.score(option.lean) or not option.lean.scores:
            return option.full
        return option.lean

    def ranking(self) -> list[Option]:
        tried = [option for option in self.options if option.tried]
        return sorted(tried, key=lambda option: self.score(self.current(option)))

    @property
    def best_score(self) -> float:
        return min((self.score(self.current(option)) for option in self.ranking()), default=inf)

    def neighbours(self, option: Option) -> list[Option]:
        structures = [other.full.structure for other in self.options]
        return [self.options[index] for index in _adjacent(option.full.structure, structures)]

    def openers(self, bound: float, most: int, flops: float) -> list[Contender]:
        """List its best in the screen, and the dear families that no cheaper one leads to."""
        screened = [option for option in self.options if option.screen_score < inf]
        screened.sort(key=lambda option: option.screen_score)
        count = 1
        if screened and screened[0].screen_score <= bound:
            count = min(most, max(_FEWEST_OPENERS, int(flops / screened[0].lean.work)))
        unscreened = [option for option in self.options if option.screen_score == inf]
        if screened:  # every kernel was in the screen, so one without a score has failed there
            unscreened = [option for option in unscreened if not option.is_kernel]
        roots = [option for option in unscreened if self._is_cheapest_nearby(option)]
        return [option.lean for option in screened[:count] + roots]

    def _is_cheapest_nearby(self, option: Option) -> bool:
        return all(other.lean.work >= option.lean.work for other in self.neighbours(option))

    def gaining(self) -> bool:
        """Tell whether its last round improved it so much that another is due, budget or not."""
        if not self.history:
            return True
        leader = self.ranking()[0]  # a kernel's gain from its full size comes only once
        return leader.lean is leader.full and self.best_score < _STRIDE * self.history[-1]

    def moves(self, best: float, unit: float) -> list[Contender]:
        """List what to score next, given the best score of any kind. The most promising lead."""
        ranking, rival = self.ranking(), RIVAL.bound(best, unit)
        if not ranking:
            return []
        behind = self.best_score > rival or self.best_score == inf
        if behind and not self._may_catch_up(ranking[0], rival, HOPEFUL.bound(best, unit)):
            return []
        fresh = (move for move in self._moves(ranking, behind) if not move.scores)
        return list(dict.fromkeys(fresh))

    def _may_catch_up(self, leader: Option, rival: float, hopeful: float) -> bool:
        """Tell whether two more gains like its last would bring it within the `rival` bound.

        Before its first round, a kernel has gained from the screen's landmarks to the lean ones.
        Any other kind has a round for free, or two if it has no score, since its dearer families
        had no screen.
        """
        score = self.best_score
        if leader.lean is leader.full and len(self.history) < (2 if score == inf else 1):
            return True
        before = self.history[-1] if self.history else leader.screen_score
        return score < hopeful and score * min(1.0, score / before) ** 2 <= rival

    def _moves(self, ranking: list[Option], behind: bool) -> Iterator[Contender]:
        lean = [option for option in ranking if option.lean.scores]
        lean.sort(key=lambda option: self.score(option.lean))
        for option in lean[: 1 if behind else _FULL_SIZED]:
            if not option.full.scores:
                option.full.start = option.lean.best_place(self.folds)
                yield option.full
        grown = ranking if self.best_score == inf else ranking[: 1 if behind else _GROWN]
        for option in grown:
            leader = self.current(option)
            for other in sorted(self.neighbours(option), key=lambda other: other.screen_score):
                move = other.full if leader is option.full else other.lean
                # The screen has judged the others, unless it cut a kernel whose size counts.
                size_counts = other.is_kernel and leader is option.full
                if not move.scores and (other.screen_score == inf or (size_counts and not behind)):
                    move.start = leader.best_place(self.folds)
                    yield move


def kinds_of(
    record: Record, data: TrainingData, folds: list[int], scorer: Scorer, budget: Budget
) -> list[Kind]:
    options = defaultdict(list)
    for family in map(Family.by_rising_ridge, Family.all_in(record)):
        scores = [inf if t.screen_score is None else t.screen_score for t in family.trials]
        start = scores.index(min(scores)) if min(scores) < inf else len(scores) // 2
        full = lean = Contender(family, data, scorer, start)
        smaller = family.with_landmarks(budget.lean_landmarks, data.folds[folds[0]])
        if smaller is not family and "landmarks" not in record.given:
            lean = Contender(smaller, data, scorer, start)
        options[full.extended].append(Option(lean, full, min(scores)))
    return [Kind(alike, folds) for alike in options.values()]


def climb_all(contenders: list[Contender], folds: list[int]) -> float:
    """Find the best ridge of each on those folds, and return the flops that this took."""
    run_each(lambda one: one.climb(folds), contenders, [contender.work for contender in contenders])
    for contender in contenders:
        contender.learn_its_cost()
    return sum(contender.work for contender in contenders)


def open_all(
    kinds: list[Kind], folds: list[int], unit: float, most: int, flops: float
) -> list[Contender]:
    """Score the best of every kind in the screen, and more of a kind that is not far behind.

    That kind has at `most` so many, and as many as the `flops` allow. All are returned.
    """
    best = min(option.screen_score for kind in kinds for option in kind.options)
    bound = PROMISING.bound(best, unit)
    openers = [opener for kind in kinds for opener in kind.openers(bound, most, flops)]
    climb_all(openers, folds)
    return openers


def explore(kinds: list[Kind], folds: list[int], unit: float, flops: float) -> None:
    """Score rounds of moves, until there are none or the `flops` are spent."""
    spent = 0.0
    while True:
        best = min(kind.best_score for kind in kinds)
        moves, planned = list[Contender](), spent
        ranking = sorted(kinds, key=lambda kind: kind.best_score)
        wishes = {kind: moved for kind in ranking if (moved := kind.moves(best, unit))}
        for kind, wished in wishes.items():
            allowed = _OVERDRAFT * flops if kind.gaining() else flops
            count = len(moves)
            for move in wished[: _MOVES if len(wishes) > 1 else _LONE_MOVES]:
                if planned < allowed:
                    moves.append(move)
                    planned += move.work
            if len(moves) > count:
                kind.history.append(kind.best_score)
        if not moves:
            return
        # The last round is not known in advance, so progress only approaches its end.
        with portion(spent / (spent + flops / 2), planned / (planned + flops / 2)):
            spent += climb_all(moves, folds)
