"""From the evidence of a contest to one answer: a blend, its reserves, and its intervals."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.ensemble import WITNESSES, Ensemble, Weights
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.long_runs import stays
from kernel_ngrc.selection.choice import choice_of, failure
from kernel_ngrc.selection.contest import Contender, Contest
from kernel_ngrc.selection.ensembles import ensemble_of
from kernel_ngrc.selection.leaderboard import leaderboard
from kernel_ngrc.selection.stability import instability
from kernel_ngrc.selection.uncertainty import spread_of
from kernel_ngrc.selection.validation import Validation
from kernel_ngrc.selection.weights import fit_weights

BASELINES = ("mean", "persistence", "seasonal", "prior", "linear")  # the simplest first
_TRUSTED = {"smoothing": 30.0, "continuous": 30.0}  # times the prior of any other candidate
_LEAST_STANDING = 0.01  # the share of its prior that a candidate keeps, however poor its score
_CLOSE = 0.25  # the best score over its own, down to which such a candidate is trusted
_CLEARLY = 0.9  # times a baseline's score
_SHORT_WINDOW = 16  # rows, from which a reserve must be able to start
_SMOOTH = 1e-3  # the score below which a model's long run can be told from the data's attractor


class Findings(NamedTuple):
    """What a search keeps beside its fit."""

    estimators: list[Estimator]  # those of the members and then of the reserves
    spread: Spread
    choice: dict[str, Any]  # the first member, the `members`, their score, and a `verdict`
    leaderboard: list[dict[str, Any]]


class Recommendation(NamedTuple):
    fitted: Fitted
    findings: Findings


def fit_to_all(
    contender: Contender, validation: Validation, data: TrainingSet, alone: bool
) -> None:
    """Give its record its estimator, fitted to all the `data`, or else reject it."""
    trial = contender.trial
    model = replace(contender.model)
    if trial.index in contender.record.confirmed or trial.status != "ok":
        return
    with trial.attempt("All the rows: "):
        if contender.whole and data is validation.seen:
            fit = contender.whole()
        else:
            (fit,) = model.fit_ridges(data, [model.penalty])
        # Only a trajectory is asked for sample paths, and finding its residuals takes time.
        model.fitted_ = fit
        if alone or not model.is_direct:
            model.fitted_ = model.completed(fit, data)
        contender.record.confirmed[trial.index] = model


def fitted(contender: Contender) -> Estimator:
    return contender.record.confirmed[contender.trial.index]


def winner(contest: Contest, data: TrainingSet) -> Contender:
    """Find the best contender that is stable once it is fitted to all the `data`."""
    for contender in contest.ranking():
        fit_to_all(contender, contest.validation, data, alone=True)
        if contender.trial.status == "ok":
            if not (problem := instability(fitted(contender).fitted_, data)):
                return contender
            contender.trial.reject("diverged", f"All the rows: {problem}")
    raise FitError(failure(contest.records))


def prior_of(contender: Contender, best: float) -> float:
    """Give each candidate a prior, which its ridges share.

    It falls with the score over all leads, or else luck in one band could let a bad model in.
    """
    standing = max(best / contender.score, _LEAST_STANDING)
    trust = _TRUSTED.get(contender.record.name, 1.0) if standing > _CLOSE else 1.0
    return standing * trust / len(contender.record.trials)


def _runners_up(rest: Sequence[Contender], count: int) -> list[Contender]:
    """Take the best that are trajectories and cheap to fit, each from another candidate."""
    found: dict[int, Contender] = {}
    for contender in rest:
        model = contender.model
        if contender.whole and not model.is_direct and not model.covariates:
            found.setdefault(id(contender.record), contender)
    return list(found.values())[:count]


def _reserves(rest: Sequence[Contender]) -> list[Contender]:
    """Take a runner-up that starts from a short history, and the best baseline that cannot fail."""
    short = [one for one in rest if one.model.least_history <= _SHORT_WINDOW]
    steady = [one for one in rest if one.record.name in BASELINES[:2]]
    return _runners_up(short, 1) + steady[:1]


def _cast(
    contest: Contest, data: TrainingSet
) -> tuple[list[Contender], Weights, list[Contender], list[Contender]]:
    """Choose the members, their weights, spare witnesses of the long run, and reserves.

    If one of them cannot be fitted to all the rows, they are chosen again.
    """
    free = data.confined and data.roles.feedback and not data.roles.drivers
    while ranked := [one for one in contest.ranking() if one.trial.status == "ok"]:
        able = [one for one in contest.lawful if one.trial.status == "ok"] or ranked
        errors = np.array([contest.validation.errors(one.paths) for one in able])
        priors = np.array([prior_of(one, able[0].score) for one in able])
        weights = fit_weights(errors, priors, contest.validation.scored)
        order = np.argsort(-weights.shares, kind="stable")[: np.count_nonzero(weights.shares)]
        members = [able[place] for place in order]
        rest = [one for one in ranked if all(one is not member for member in members)]
        # Where delays stand in for hidden variables, the best model may drift off the attractor.
        delayed = free and ranked[0].score < _SMOOTH and members[0].model.remembers
        spares = _runners_up(rest, WITNESSES) if delayed else []
        reserves = [one for one in _reserves(rest) if all(one is not spare for spare in spares)]
        wanted = members + spares + reserves
        for one in wanted:
            fit_to_all(one, contest.validation, data, alone=one is members[0])
            # A law may doubt itself. At uneven times there is nothing else.
            if one.trial.status == "ok" and fitted(one).fitted_.caution and not data.roles.uneven:
                one.trial.reject("failed", fitted(one).fitted_.caution)
        if all(one.trial.status == "ok" for one in wanted):
            return members, weights.of(order), spares, reserves
    raise FitError(failure(contest.records))


def _verdict(members: Sequence[Contender], blend: Array, contest: Contest) -> str:
    """Say what was chosen. After so many tries, it must beat a baseline in every fold."""
    counts = Counter(member.record.name for member in members)
    listed = ", ".join(f"{name} ({count})" if count > 1 else name for name, count in counts.items())
    chosen = f"It is a blend of {listed}." if len(members) > 1 else f"It is {listed}."
    best = {one.record.name: one for one in contest.ranking()[::-1]}
    baselines = [best[name] for name in BASELINES if name in best]
    if len(best) == 1 or not baselines:
        return chosen
    validation = contest.validation
    least = min(baseline.score for baseline in baselines)
    rival = next(baseline for baseline in baselines if _CLEARLY * baseline.score <= least)
    theirs = np.array(validation.fold_scores(rival.paths))
    if not (validation.fold_scores(blend) < _CLEARLY * theirs).all():
        return f"{chosen} Nothing clearly beats the {rival.record.name} baseline in validation."
    ratio = (validation.score(blend) / rival.score) ** 0.5
    return (
        f"{chosen} It validated with {ratio:.2g} of the error of the best baseline, "
        f"{rival.record.name}."
    )


def _with_spares(ensemble: Ensemble) -> Ensemble:
    """Let a spare go on past the length of the data, if only its run keeps to the attractor."""
    climate = ensemble.climate
    first = ensemble.dynamical[:1]
    if not (ensemble.spares and climate and first) or stays(first[0], climate):
        return ensemble
    return replace(ensemble, strays=stays(ensemble.fits[ensemble.size], climate))


def recommend(contest: Contest, data: TrainingSet, blended: bool) -> Recommendation:
    """Answer with a blend of the contenders, or with their winner, fitted to all the `data`."""
    validation = contest.validation
    if blended:
        members, weights, spares, reserves = _cast(contest, data)
    else:
        members = [winner(contest, data)]
        spares = []
        reserves = []
        weights = Weights(np.array([1]), np.ones((1, 1)))
    paths = [member.paths for member in members]
    largest = np.quantile(np.nan_to_num(np.abs(np.array(paths) - validation.truth)), 0.99, (0, 1))
    if not (validation.repair and validation.repair.relative.any()):
        weights = weights._replace(slack=np.maximum.accumulate(largest)[weights.ends - 1])

    blend = weights.mean(paths)
    described = [
        choice_of(member.record, member.trial) | {"weight": float(share)}
        for member, share in zip(members, weights.shares, strict=True)
    ]
    choice = {key: described[0][key] for key in ("estimator", "arguments")} | {
        "score": validation.score(blend) if blended else members[0].trial.score,
        "members": described,
        "verdict": _verdict(members, blend, contest),
    }
    used, waiting = ([one.trial for one in some] for some in (members, spares + reserves))
    board = leaderboard(contest.records, used, weights, waiting, every=not blended)
    estimators = list(map(fitted, members + spares + reserves))
    ensemble = _with_spares(ensemble_of(estimators, len(members), data, weights, len(spares)))
    jury = (members + spares + reserves)[: len(ensemble.jury)]
    spread = spread_of(contest, blend, np.array([one.paths for one in jury]), data)
    return Recommendation(ensemble, Findings(list(map(replace, estimators)), spread, choice, board))
