"""The last stage of a search: from validated trials to one answer, with its intervals."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from math import isfinite
from statistics import fmean
from typing import Any, NamedTuple

from kernel_ngrc.data.patterns import repeats
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.baselines import Analogue, Seasonal
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.ensemble import Ensemble, Guide
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.selection.combine.calibration import calibrate
from kernel_ngrc.selection.combine.ensembles import ensemble_of
from kernel_ngrc.selection.combine.leaderboard import Leaderboard
from kernel_ngrc.selection.combine.linear_guide import linear_guide
from kernel_ngrc.selection.combine.members import Finalist, pick_members, pick_reserves, rank
from kernel_ngrc.selection.defaults import defaults
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.choice import failure
from kernel_ngrc.selection.search.effort import work
from kernel_ngrc.selection.search.exhaustive import confirm
from kernel_ngrc.selection.search.trials import Record
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion

_REPLAYS = (Analogue, Seasonal)
_CLEARLY = 0.95  # of another's score in every fold, to have beaten it
_OUTVOTED = 0.9  # of the median's mean score. The best must gain more, since luck flatters it


class Findings(NamedTuple):
    """What a search keeps beside its fit."""

    estimators: list[Estimator]  # those of the members and then of the reserves
    spread: Spread
    choice: dict[str, Any]  # the first member, the `members`, their score, and a `verdict`
    leaderboard: list[dict[str, Any]]


class Recommendation(NamedTuple):
    fitted: Fitted
    findings: Findings


def settle(
    records: list[Record],
    data: TrainingData,
    pick: Callable[[list[Finalist]], list[Finalist]],
) -> list[Finalist]:
    """Rank the finalists once all that `pick` takes from them are stable on all the rows.

    One that is not drops out, and the choice is made again. Raises FitError if none is left.
    """

    def check(finalist: Finalist) -> None:
        confirm(finalist.record, finalist.trial, data.whole)

    while ranked := rank(records, baseline_names(data)):
        unknown = [finalist for finalist in pick(ranked) if finalist.confirmed is None]
        if not unknown:
            return ranked
        run_each(check, unknown, [work(finalist.model, data.folds[0], 1) for finalist in unknown])
    raise FitError(failure(records))


def baseline_names(data: TrainingData) -> list[str]:
    entries = defaults(data.whole.roles).values()
    return [entry.name for entry in entries if entry.row == "baseline"]


def _stable(finalists: list[Finalist]) -> list[Estimator]:
    return [finalist.confirmed for finalist in finalists if finalist.confirmed is not None]


class _Median(NamedTuple):
    """The median of some members, as fitted and scored on each fold."""

    members: list[Finalist]
    fits: list[Ensemble]
    scores: list[float]


def _validate_median(members: list[Finalist], data: TrainingData, scorer: Scorer) -> _Median:
    def on_fold(fold: int) -> tuple[Ensemble, float]:
        models = [member.on_fold(data, fold) for member in members]
        trained, names = data.folds[fold].data, [member.model.name for member in members]
        fit = Ensemble(models, names, len(models), trained.envelope, trained.confined)
        return fit, scorer([fit], data.folds[fold])[0]

    fits, scores = zip(*run_each(on_fold, range(len(data.folds))), strict=True)
    if not isfinite(sum(scores)):  # they were all dropped for straying, though none had blown up
        return _Median(members, list(fits), members[0].trial.fold_scores)
    return _Median(members, list(fits), list(scores))


def _fair_median(members: list[Finalist], data: TrainingData, scorer: Scorer) -> _Median:
    """Drop the weakest members for as long as the best one clearly beats their median."""
    best = members[0].trial
    while True:
        median = _validate_median(members, data, scorer)
        far_ahead = best.score < _OUTVOTED * fmean(median.scores)
        if len(members) == 1 or not (far_ahead and _beats(best.fold_scores, median.scores)):
            return median
        members = members[:-1]


def _beats(ours: list[float], theirs: list[float]) -> bool:
    return all(our < _CLEARLY * other for our, other in zip(ours, theirs, strict=True))


def _verdict(median: _Median, records: list[Record], baselines: list[str], scorer: Scorer) -> str:
    """Say what was chosen. After so many tries, it must beat a baseline in every fold."""
    counts = Counter(member.record.name for member in median.members)
    listed = ", ".join(f"{name} ({count})" if count > 1 else name for name, count in counts.items())
    chosen = f"It is the median of {listed}." if len(median.members) > 1 else f"It is {listed}."
    leaders = {record.name: record.leader for record in records}
    theirs = {name: leader.fold_scores for name in baselines if (leader := leaders.get(name))}
    if not theirs:
        return chosen
    for name, scores in theirs.items():
        if not _beats(median.scores, scores):
            return f"{chosen} Nothing clearly beats the {name} baseline in validation."
    name = min(theirs, key=lambda name: sum(theirs[name]))
    ratio = scorer.error_ratio(sum(median.scores), sum(theirs[name]))
    return f"{chosen} It validated with {ratio:.2g} of the error of the best baseline, {name}."


def _line_up(
    members: list[Finalist], reserves: list[Finalist], data: TrainingSet, guided: bool
) -> tuple[list[Estimator], Guide | None]:
    """Order the estimators. A linear guide waits behind the runners-up, before the baselines."""
    estimators = _stable(members + reserves)
    if not guided or (linear := linear_guide(data)) is None:
        return estimators, None
    place = len(members) + sum(bool(reserve.trial.candidate) for reserve in reserves)
    estimators.insert(place, linear.model)
    return estimators, Guide(place, linear.error)


def recommend(records: list[Record], data: TrainingData, scorer: Scorer) -> Recommendation:
    """Answer with the median of the best few models or, from a single search, with its winner."""
    confined, baselines = data.whole.confined, baseline_names(data)

    repeated = data.whole.roles.forced and repeats([t.drivers for t in data.whole.trajectories])

    def cast(ranked: list[Finalist]) -> tuple[list[Finalist], list[Finalist]]:
        """Pick the members and the reserves."""
        if len(records) == 1:
            members = ranked[:1]
        else:
            if repeated:  # a replay of the record validates well, and fails under other drivers
                ranked = [
                    finalist for finalist in ranked if not isinstance(finalist.model, _REPLAYS)
                ] or ranked
            members = pick_members(ranked, confined)
        return members, pick_reserves(ranked, members, data.folds[0])

    with portion(0, 0.6):
        ranked = settle(records, data, lambda ranked: list(chain(*cast(ranked))))
    members, reserves = cast(ranked)
    with portion(0.6, 0.7):
        median = _fair_median(members, data, scorer)
    with portion(0.7, 1):
        spread = calibrate(data, median.fits, _stable(median.members), scorer.horizon)

    members = median.members
    choice = members[0].describe() | {
        "score": fmean(median.scores),
        "members": [member.describe() for member in members],
        "verdict": _verdict(median, records, baselines, scorer),
    }
    estimators, guide = _line_up(members, reserves, data.whole, guided=len(records) > 1)
    ensemble = ensemble_of(estimators, len(members), data.whole, guide)
    board = Leaderboard(
        [member.trial for member in members], [reserve.trial for reserve in reserves], baselines
    )
    unfitted = list(map(replace, estimators))
    return Recommendation(ensemble, Findings(unfitted, spread, choice, board.rows(records)))
