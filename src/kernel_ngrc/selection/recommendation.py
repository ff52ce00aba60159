"""From the evidence of a contest to one answer: a blend, its reserves, and its intervals."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from math import inf, isnan, nan
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.display import brief
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.metrics.conditions import KEPT_ROWS
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.ensemble import LONG_RUNNERS, Ensemble, Weights
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.long_runs import Climate, Member, stays
from kernel_ngrc.selection.contest import Contender, Contest
from kernel_ngrc.selection.scores import instability
from kernel_ngrc.selection.trials import Record, Trial, choice_of, failure
from kernel_ngrc.selection.uncertainty import spread_of
from kernel_ngrc.selection.validation import Validation
from kernel_ngrc.selection.weights import fit_weights

# Makes an ensemble of estimators, and fits the same ones again.


def ensemble_of(
    estimators: Sequence[Estimator],
    size: int,
    data: TrainingSet,
    weights: Weights | None = None,
    spares: int = 0,
) -> Fit:
    """Combine estimators that have been fitted to these data. The first `size` are the members."""
    climate = None
    setting = data.trajectories[-1].setting
    if data.confined and data.roles.feedback:
        climate = Climate.of([run.series for run in data.trajectories if run.setting == setting])
    members = [Member(own.name, own.fitted_.model, own.fitted_.residuals) for own in estimators]
    history = data.last_rows(max(KEPT_ROWS, *(member.model.context for member in members)))
    model = Ensemble(members, size, history, data.envelope, data.confined, weights, climate, spares)
    if spares and climate and model.dynamical and not stays(model.dynamical[0], history, climate):
        # A spare goes on past the length of the data, if only its run keeps to the attractor.
        model.strays = stays(members[size], history, climate)
    first = estimators[0].fitted_
    method = f"{'blend' if weights else 'median'} of {size}" if size > 1 else first.method
    return replace(first, model=model, history=history, method=method, residuals=None)


def refit_ensemble(
    old: Ensemble, estimators: Sequence[Estimator], data: TrainingSet
) -> tuple[Fit, list[Estimator]]:
    """Fit an ensemble's estimators to other data. One that fails is left out, with a `caution`."""
    kept: list[Estimator] = []
    members: list[int] = []
    caution = ""
    spares = 0
    for place, estimator in enumerate(estimators):
        try:
            again = replace(estimator)
            again.fitted_ = again.completed(again.ridge_path(data, [again.penalty])[0], data)
            kept.append(again)
        except FitError as error:
            if place < old.size:
                caution = f"A member, {estimator.name}, could not be fitted again: {error}"
            continue
        if place < old.size:
            members.append(place)
        spares += bool(members) and old.size <= place < old.size + old.spares
    if not kept:
        raise FitError(f"None of its models can be fitted to these rows. {caution}")
    weights = old.weights.of(members) if old.weights and members else None
    fit = ensemble_of(kept, len(members) or 1, data, weights, spares)
    return replace(fit, caution=caution or fit.caution), list(map(replace, kept))


# The records of a search, as a table that reads well in a notebook.


_UNSAID = ("relative_ridge", "normalize")  # which all the default candidates have alike


def leaderboard(
    records: Sequence[Record],
    members: Sequence[Trial],
    weights: Weights,
    reserves: Collection[Trial],
    every: bool,
) -> list[dict[str, Any]]:
    """List the members, and then each candidate at its best ridge, or at `every` one."""

    def row(record: Record, trial: Trial) -> dict[str, Any]:
        notes = ["dropped once it could not win" if trial.status == "pruned" else trial.reason]
        if trial in reserves:
            notes.append("in reserve")
        weight = 0.0
        if trial in members:
            place = members.index(trial)
            weight = float(weights.shares[place])
            first, last = weights.table[[0, -1], place]
            if first != last:
                notes.append(f"weighs {first:.0%} at first and {last:.0%} at last")
        shown = {name: value for name, value in trial.candidate.items() if name not in _UNSAID}
        return {
            "estimator": record.name,
            "score": trial.score if trial.status == "ok" else nan,
            "used": trial in members,
            "hyperparameters": ", ".join(f"{name}={brief(value)}" for name, value in shown.items()),
            "note": ", ".join(filter(None, notes)),
            "weight": weight,
        }

    rows = []
    for record in records:
        best = record.leader or record.trials[0]
        for trial in record.trials:
            if every or trial is best or trial in members or trial in reserves:
                rows.append(row(record, trial))
    return sorted(
        rows, key=lambda row: (-row["weight"], inf if isnan(row["score"]) else row["score"])
    )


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
    fitted: Fit
    findings: Findings


def fit_to_all(
    contender: Contender, validation: Validation, data: TrainingSet, alone: bool
) -> None:
    """Give its record its estimator, fitted to all the `data`, or else reject it."""
    trial = contender.trial
    if trial.index in contender.record.confirmed or trial.status != "ok":
        return
    estimator = replace(contender.model)
    with trial.attempt("All the rows: "):
        if contender.whole and data is validation.seen:
            model = contender.whole()
        else:
            (model,) = estimator.ridge_path(data, [estimator.penalty])
        # Only a trajectory is asked for sample paths, and finding its residuals takes time.
        if alone or not estimator.is_direct:
            estimator.fitted_ = estimator.completed(model, data)
        else:
            estimator.fitted_ = Fit.of(model, data, "")
        contender.record.confirmed[trial.index] = estimator


def fitted(contender: Contender) -> Estimator:
    return contender.record.confirmed[contender.trial.index]


def winner(contest: Contest, data: TrainingSet) -> Contender:
    """Find the best contender that is stable once it is fitted to all the `data`."""
    for contender in contest.ranking():
        fit_to_all(contender, contest.validation, data, alone=True)
        if contender.trial.status == "ok":
            if not (problem := instability(fitted(contender).fitted_.model, data)):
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
    """Choose the members, their weights, spares for the long run, and reserves.

    If one of them cannot be fitted to all the rows, they are chosen again.
    """
    free = data.confined and data.roles.feedback and not data.roles.drivers
    while ranked := [one for one in contest.ranking() if one.trial.status == "ok"]:
        able = [one for one in contest.lawful if one.trial.status == "ok"] or ranked
        errors = (contest.validation.errors(one.paths) for one in able)
        priors = np.array([prior_of(one, able[0].score) for one in able])
        weights = fit_weights(errors, priors, contest.validation.scored)
        order = np.argsort(-weights.shares, kind="stable")[: np.count_nonzero(weights.shares)]
        members = [able[place] for place in order]
        rest = [one for one in ranked if all(one is not member for member in members)]
        # Where delays stand in for hidden variables, the best model may drift off the attractor.
        delayed = free and ranked[0].score < _SMOOTH and members[0].model.remembers
        spares = _runners_up(rest, LONG_RUNNERS) if delayed else []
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
    chosen = f"It is an ensemble of {listed}." if len(members) > 1 else f"It is {listed}."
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
    ensemble = ensemble_of(estimators, len(members), data, weights, len(spares))
    jury = (members + spares + reserves)[: max(2, len(members))]
    spread = spread_of(contest, blend, np.array([one.paths for one in jury]), data)
    return Recommendation(ensemble, Findings(list(map(replace, estimators)), spread, choice, board))
