"""The order of a search's stages, for `Auto`, the workflow's rules and studies alike.

prepare     the data are repaired, many columns are reduced to a few components, and
            `measure_profile` finds what they are like
search      each search lists its candidates, and the folds score those that may win
combine     the best are fitted to all the rows: one winner, or a recommendation
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

from kernel_ngrc.cleaning.repair import Repair, repaired
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.equations.prior import Given
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.quantities import Declared, Quantities
from kernel_ngrc.models.reduced import Reduced, Reduction, reduced
from kernel_ngrc.models.repaired import behind
from kernel_ngrc.selection.combine.recommendation import Recommendation, recommend
from kernel_ngrc.selection.grid import Space
from kernel_ngrc.selection.profile.components import choose_reduction, is_wide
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
    reduction: Reduction | None = None
    wide: TrainingSet | None = None  # the columns whose components the `data` then are

    def wrapped(self, fitted: Fitted, quantities: Quantities | None = None) -> Fitted:
        """Make a fit to its data into one that takes the caller's."""
        if self.reduction and self.wide:
            fitted = replace(
                Reduced.around(fitted, self.reduction, self.wide), quantities=quantities
            )
        return behind(self.repair, fitted)


def prepare(
    data: TrainingData,
    repair: bool,
    quantity: Declared = None,
    horizon: int | None = None,
    prior: Given = None,
) -> Prepared:
    """A cell of a map is not repaired. What is sudden in one, such as a front, is in many."""
    done, quantities = None, Quantities.of(data.whole, quantity)
    reduction = wide = None
    with portion(0, 0.04):
        if repair and not data.whole.labels.grid:
            whole, done = repaired(data.whole)
            data = TrainingData.cut_into(whole, data.pieces)
        if is_wide(data.whole):
            if prior is not None:
                raise InputError(
                    "So many columns are modelled by their components, which a `prior` does not "
                    "have. Give it to one estimator instead, or take fewer columns."
                )
            reduction, wide = choose_reduction(data, horizon), data.whole
            data = TrainingData.cut_into(reduced(wide, reduction), data.pieces)
        profile = replace(measure_profile(data), prior=prior)
        return Prepared(data, done, profile, quantities, reduction, wide)


def _as_evidence_allows(space: Space, profile: Profile) -> Space:
    """On scarce data the rich searches do not run, and the plain ones are trusted instead of a law.

    A law is one candidate, which has no more luck than any other. It still runs, and may win.
    """
    if profile.scarce and space.standing == "rich":
        return space._replace(candidates=[])
    if space.standing == ("law" if profile.scarce else "plain"):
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
        data, repair, _, quantities, reduction, _ = self.prepared
        fitted, findings = recommend(
            records, families, data, scorer, None if reduction else quantities
        )
        quantities = fitted.quantities or quantities  # an exact law may have refuted a guess
        spread = findings.spread._replace(quantities=quantities, reduction=reduction)
        if repair:
            spread = spread._replace(relative=repair.relative)  # it has those units
        return Recommendation(
            self.prepared.wrapped(fitted, quantities), findings._replace(spread=spread)
        )

    def _winner(self, records: list[Record], families: list[Family], scorer: Scorer) -> Estimator:
        if not (family := winner(families, scorer)):
            raise FitError(failure(records))
        model = copy(family.record.confirmed[family.ranking()[0].index])
        model.fitted_ = self.prepared.wrapped(model.fitted_)
        return model
