"""The last stage of a search: from validated families to one answer, with its intervals."""

from collections import Counter
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.long_runs import free_run
from kernel_ngrc.models.quantities import Quantities
from kernel_ngrc.selection.combine.ensembles import ensemble_of
from kernel_ngrc.selection.combine.forecasts import Validation, calibrate
from kernel_ngrc.selection.combine.leaderboard import Leaderboard
from kernel_ngrc.selection.combine.members import Cast, choose_cast, paths_of
from kernel_ngrc.selection.combine.witnesses import further_witnesses
from kernel_ngrc.selection.scores import MANY_STARTS, Scorer
from kernel_ngrc.selection.search.choice import failure
from kernel_ngrc.selection.search.family import Family
from kernel_ngrc.selection.search.trials import Record
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion

_NEAR = 8  # leads
_EXACT = 1e-6  # is the score of a law that is believed about values which the data never took


class Findings(NamedTuple):
    """What a search keeps beside its fit."""

    estimators: list[Estimator]  # those of the members and then of the reserves
    spread: Spread
    choice: dict[str, Any]  # the first member, the `members`, their score, and a `verdict`
    leaderboard: list[dict[str, Any]]


class Recommendation(NamedTuple):
    fitted: Fitted
    findings: Findings


def _verdict(cast: Cast, ours: list[float], records: list[Record]) -> str:
    """Say what was chosen. After so many tries, it must beat a baseline in every fold."""
    counts = Counter(member.family.record.name for member in cast.members)
    listed = ", ".join(f"{name} ({count})" if count > 1 else name for name, count in counts.items())
    chosen = f"It is a blend of {listed}." if len(cast.members) > 1 else f"It is {listed}."
    baselines = [finalist for finalist in cast.scores if finalist.family.record.baseline]
    if not baselines:
        return chosen
    baselines.sort(key=lambda finalist: records.index(finalist.family.record))  # simplest first
    for baseline in baselines:
        if not (np.array(ours) < np.array(cast.scores[baseline])).all():
            name = baseline.family.record.name
            return f"{chosen} Nothing clearly beats the {name} baseline in validation."
    best = min(baselines, key=lambda finalist: sum(cast.scores[finalist]))
    name, ratio = best.family.record.name, (sum(ours) / sum(cast.scores[best])) ** 0.5
    return f"{chosen} It validated with {ratio:.2g} of the error of the best baseline, {name}."


def _validations(data: TrainingData, scorer: Scorer) -> tuple[Validation, list[Validation]]:
    """Return the forecasts that weigh the finalists, and those on which the intervals rest."""
    roles, longest = data.whole.roles, max(max(fold.lengths) for fold in data.folds)
    horizon = scorer.horizon or spread_starts(data.folds[-1].lengths, scorer.starts)[1]
    far = Validation(data, MANY_STARTS // 10, 2 * longest)
    if scorer.horizon or not roles.drivers:
        weighed = Validation(data, MANY_STARTS, horizon)
    elif roles.forced:  # a small bias adds up over a record, so the runs go through all of it
        weighed = far = replace(far, horizon=max(data.whole.extent.lengths))
    else:  # what blurs the far leads of chaos would spoil a cycle at another parameter
        weighed = Validation(data, MANY_STARTS, min(horizon, _NEAR))
    near = Validation(data, MANY_STARTS, horizon, onward=True)
    return weighed, [near, far] if far.steps > near.steps else [near]


def recommend(
    records: list[Record],
    families: list[Family],
    data: TrainingData,
    scorer: Scorer,
    quantities: Quantities | None,
) -> Recommendation:
    """Answer with a blend of the finalists or, from a single search, with its winner."""
    (weighed, calibrating), blended = _validations(data, scorer), len(records) > 1
    with portion(0, 0.7):
        if not (cast := choose_cast(families, weighed, scorer, blended)):
            raise FitError(failure(records))
    members, weights, reserves = cast.members, cast.weights, cast.reserves
    steered = not any(member.trusted for member in members)  # by the errors, and not by the prior

    def expected(validation: Validation) -> Array:
        paths = cast.paths if validation is weighed else paths_of(validation, members)
        return validation.cautious(weights, paths) if steered else weights.mean(paths)

    with portion(0.7, 1):
        found = [(validation, expected(validation)) for validation in calibrating]
        spread = calibrate(found, [finalist.family.model for finalist in cast.scores])

    scores = {finalist.trial: fmean(own) for finalist, own in cast.scores.items()}
    score = fmean(weighed.scores(weights.mean(cast.paths))) if blended else members[0].trial.score
    described = [
        member.describe() | {"score": scores[member.trial], "weight": float(share)}
        for member, share in zip(members, weights.shares, strict=True)
    ]
    verdict = _verdict(cast, weighed.scores(expected(weighed)), records)
    choice = members[0].describe() | {"score": score, "members": described, "verdict": verdict}
    witnesses, stays = further_witnesses(members, families if blended else [], data.whole)
    used, waiting = ([finalist.trial for finalist in some] for some in (members, reserves))
    board = Leaderboard(used, weights, waiting, scores).rows(records)

    estimators = [one.confirmed for one in members + reserves if one.confirmed is not None]
    estimators[len(members) : len(members)] = witnesses
    weights = weighed.with_slack(weights, cast.paths)
    ensemble = ensemble_of(estimators, len(members), data.whole, weights, len(witnesses))
    law = next((fit for fit in ensemble.members if fit.timed), None)
    if quantities and law and score < _EXACT and not law.roles.drivers:
        quantities = quantities.unless_swinging(free_run(law), ensemble.envelope.widths)
    spread = spread._replace(quantities=quantities)
    findings = Findings(list(map(replace, estimators)), spread, choice, board)
    return Recommendation(replace(ensemble, quantities=quantities, strays=not stays), findings)
