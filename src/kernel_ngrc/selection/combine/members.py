"""Which of the finalists answer as `auto`, with what weights, and which wait in reserve."""

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.models.ensemble import Weights
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.selection.combine.forecasts import Validation
from kernel_ngrc.selection.combine.weights import MEMBERS, fit_weights, prior_of
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.profile.measure import DRIVEN_REACH
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.family import Family
from kernel_ngrc.selection.search.halving import confirm, finalists, winner
from kernel_ngrc.selection.search.trials import Record, Trial


class Finalist(NamedTuple):
    """A family's best trial."""

    family: Family
    trial: Trial

    @property
    def confirmed(self) -> Estimator | None:
        """Its estimator fitted to all the rows, once that has proved stable."""
        return self.family.record.confirmed.get(self.trial.index)

    @property
    def fits(self) -> list[SingleFit]:
        return [self.family.on_fold(self.trial, i) for i in range(len(self.family.data.folds))]

    @property
    def trusted(self) -> bool:
        """Whether it is a plain model, or a law that its own fit does not doubt."""
        family = self.family
        if family.record.standing == "law":
            return not self.fits[-1].core.doubt
        return family.record.standing == "plain"

    def describe(self) -> dict[str, object]:
        name, arguments = self.family.model.name, self.family.record.arguments(self.trial)
        return {"estimator": name, "arguments": arguments}


class Cast(NamedTuple):
    members: list[Finalist]  # the heaviest first
    weights: Weights
    paths: list[Array]  # of each, in the validation
    reserves: list[Finalist]
    scores: dict[Finalist, list[float]]  # of each that was weighed, on each fold


def paths_of(validation: Validation, some: list[Finalist]) -> list[Array]:
    sizes = [finalist.family.work for finalist in some]
    return run_each(lambda finalist: validation.paths(finalist.fits), some, sizes)


def _reserves(rest: list[Finalist]) -> list[Finalist]:
    """Take the best cheap runner-up that is a trajectory, and then the best of each baseline."""
    stepped = [one for one in rest if one.family.cheap and not one.family.direct]
    baselines = {one.family.record: one for one in rest[::-1] if one.family.record.baseline}
    return [one for one in rest if one in stepped[:1] or one in baselines.values()]


def _twins(ranked: list[Finalist]) -> dict[Finalist, Finalist]:
    """Let one stand for a model that several searches have found: the baseline, if it is one."""
    kept: dict[tuple[float, ...], Finalist] = {}
    for finalist in sorted(ranked, key=lambda one: not one.family.record.baseline):
        kept.setdefault(tuple(finalist.trial.fold_scores), finalist)
    return {finalist: kept[tuple(finalist.trial.fold_scores)] for finalist in ranked}


def _ranked(families: list[Family]) -> list[Finalist]:
    """List the finalists, best first. No search needs more of them than a blend has members."""
    counts, ranked = Counter[Record](), []
    for family in finalists(families):
        counts[family.record] += 1
        if counts[family.record] <= MEMBERS:
            ranked.append(Finalist(family, family.ranking()[0]))
    return ranked


def _weigh(rivals: list[Finalist], paths: list[Array], validation: Validation) -> Weights:
    errors = np.array(list(map(validation.errors, paths)))
    trusted = np.array([rival.trusted for rival in rivals])
    direct = np.array([rival.family.far for rival in rivals])
    prior = prior_of([rival.family.record.name for rival in rivals], direct, trusted)
    memory = DRIVEN_REACH if validation.data.whole.roles.forced else np.inf
    weights = validation.data.whole.labels.weights
    columns = None if weights is None else float((weights**2).sum() ** 2 / (weights**4).sum())
    return fit_weights(errors, validation.rows, prior, trusted, memory, columns)


def choose_cast(
    families: list[Family], validation: Validation, scorer: Scorer, blended: bool
) -> Cast | None:
    """Weigh the finalists, or take the winner alone. It is None if none of them is stable.

    If one that is wanted proves unstable on all the rows, they are weighed again.
    """
    paths: dict[Finalist, Array] = {}
    while (blended or winner(families, scorer)) and (ranked := _ranked(families)):
        twins = _twins(ranked if blended else ranked[:1])
        rivals = [finalist for finalist, twin in twins.items() if finalist is twin]
        new = [finalist for finalist in rivals if finalist not in paths]
        paths |= zip(new, paths_of(validation, new), strict=True)
        weights = _weigh(rivals, [paths[rival] for rival in rivals], validation)
        order = np.argsort(-weights.shares, kind="stable")[: np.count_nonzero(weights.shares)]
        members, weights = [rivals[place] for place in order], weights.of(order)
        reserves = _reserves([finalist for finalist in ranked if finalist not in members])
        unknown = [finalist.family for finalist in members + reserves if not finalist.confirmed]
        if not unknown:
            scores = {
                one: validation.scores(paths[twin]) if blended else one.trial.fold_scores
                for one, twin in twins.items()
            }
            return Cast(members, weights, [paths[one] for one in members], reserves, scores)
        run_each(partial(confirm, scorer=scorer), unknown, [family.work for family in unknown])
    return None
