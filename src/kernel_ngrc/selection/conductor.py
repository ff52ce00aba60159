"""The order of a search's stages, for `Auto`, the workflow's rules and studies alike.

prepare     the data are repaired, and `measure_profile` finds what they are like
search      each search lists its candidates, and the folds score those that may win
combine     the best are fitted to all the rows: one winner, or a recommendation
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

from kernel_ngrc.cleaning.repair import Repair, repaired
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.models.quantities import Declared, Quantities
from kernel_ngrc.models.repaired import Repaired, behind
from kernel_ngrc.selection.combine.recommendation import Recommendation, recommend
from kernel_ngrc.selection.grid import Space
from kernel_ngrc.selection.profile.measure import Profile, measure_profile
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.choice import failure
from kernel_ngrc.selection.search.effort import SCHEDULES, Effort
from kernel_ngrc.selection.search.family import Family
from kernel_ngrc.selection.search.halving import search, winner
from kernel_ngrc.selection.search.trials import Record
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion

Searches = Sequence[Callable[[Profile, TrainingData], Space]]  # each lists its candidates


class Prepared(NamedTuple):
    data: TrainingData
    repair: Repair | None
    profile: Profile
    quantities: Quantities


def prepare(data: TrainingData, repair: bool, quantity: Declared = None) -> Prepared:
    done, quantities = None, Quantities.of(data.whole, quantity)
    with portion(0, 0.04):
        if repair:
            whole, done = repaired(data.whole)
            data = TrainingData.cut_into(whole, data.pieces)
        return Prepared(data, done, measure_profile(data), quantities)


def _as_evidence_allows(space: Space, profile: Profile) -> Space:
    """On scarce data only the simple searches run. On any other, the plain ones earn no trust."""
    if profile.scarce and space.standing in ("rich", "law"):
        return space._replace(candidates=[])
    if not profile.scarce and space.standing == "plain":
        return space._replace(standing="usual")
    return space


@dataclass(frozen=True)
class Conductor:
    prepared: Prepared
    scorer: Scorer
    effort: Effort = "normal"
    prune: bool = True
    announce: Callable[[str], None] = lambda stage: None

    def conduct(
        self, searches: Searches, combined: bool
    ) -> tuple[list[Record], Recommendation | Estimator | FitError]:
        """Find the winner of one search or, if they are `combined`, the answer of `Auto`."""
        data, profile = self.prepared.data, self.prepared.profile
        profile = replace(profile, horizon=self.scorer.horizon or profile.horizon)
        scorer = self.scorer
        if not profile.roles.drivers:  # or else how far it can be foreseen depends on those
            scorer = replace(scorer, horizon=profile.horizon)
        with portion(0.04, 0.08):
            spaces = [lists(profile, data) for lists in searches]
        if len(spaces) > 1:
            spaces = [_as_evidence_allows(space, profile) for space in spaces]
        # If all that the halving kept should fail, the others get their chance.
        for schedule in dict.fromkeys([self.effort, "thorough"]):
            records = list(map(Record.of, spaces))
            self.announce("Searching")
            with portion(0.08, 0.75):
                families = search(records, data, scorer, SCHEDULES.get(schedule), self.prune)
            self.announce("Combining")
            try:
                with portion(0.75, 1):
                    answer = self._recommend if combined else self._winner
                    return records, answer(records, families, scorer)
            except FitError as error:
                problem = error
        return records, problem

    def _recommend(
        self, records: list[Record], families: list[Family], scorer: Scorer
    ) -> Recommendation:
        data, repair, _, quantities = self.prepared
        found = recommend(records, families, data, scorer, quantities)
        if not repair:
            return found
        spread = found.findings.spread._replace(relative=repair.relative)  # it has those units
        return Recommendation(
            Repaired(found.fitted, repair), found.findings._replace(spread=spread)
        )

    def _winner(self, records: list[Record], families: list[Family], scorer: Scorer) -> Estimator:
        if not (family := winner(families, scorer)):
            raise FitError(failure(records))
        model = copy(family.record.confirmed[family.ranking()[0].index])
        model.fitted_ = behind(self.prepared.repair, model.fitted_)
        return model
