"""From the searches of several estimators to one answer: the median of the best few models."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest
from math import isfinite
from statistics import fmean
from typing import Any, NamedTuple

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import ESTIMATORS, Estimator
from kernel_ngrc.estimators.ensemble import Ensemble
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.selection.calibration import calibrate
from kernel_ngrc.selection.choice import choose
from kernel_ngrc.selection.cross_validation import Outcome, cross_validate
from kernel_ngrc.selection.defaults import BASELINES, FINALISTS, PLAIN, default_space
from kernel_ngrc.selection.grid import families
from kernel_ngrc.selection.leaderboard import leaderboard
from kernel_ngrc.selection.profile import Profile
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search import confirm
from kernel_ngrc.selection.training_data import TrainingData

_MEMBERS, _RESERVES = 6, 2  # at most
_RIVAL = 1.5  # a member's score is at most this many times the best
_CLEARLY = 0.95  # of a baseline's score, to have beaten it


@dataclass(eq=False)
class Finalist:
    search: str
    trial: dict[str, Any]
    arguments: dict[str, Any]
    model: Estimator
    leads: bool  # its search, which has fitted it to all the rows already
    sound: bool | None = None  # unknown until it is needed

    @property
    def score(self) -> float:
        return fmean(self.trial["fold_scores"])

    def describe(self) -> dict[str, Any]:
        return {"estimator": self.model.name, "arguments": self.arguments, "score": self.score}


class Recommendation(NamedTuple):
    ensemble: Ensemble
    spread: Spread
    choice: dict[str, Any]  # the first member, the `members`, their score, and a `verdict`
    leaderboard: list[dict[str, Any]]


def _finalists(outcome: Outcome) -> Iterator[Finalist]:
    """The best candidate of each of a search's best families."""
    record, leader = outcome
    trials = [trial for trial in record["trials"] if trial["status"] == "ok"]
    trials.sort(key=lambda trial: fmean(trial["fold_scores"]))
    for first, *_ in families([trial["candidate"] for trial in trials])[:FINALISTS]:
        trial = trials[first]
        arguments = record["common"] | trial["candidate"]
        leads = trial["index"] == record["leader"]
        model = leader if leads and leader else ESTIMATORS[record["estimator"]](**arguments)
        yield Finalist(record["name"], trial, arguments, model, leads, sound=leads or None)


def _ranked(outcomes: Sequence[Outcome]) -> list[Finalist]:
    """Best first. A family that two searches found counts once, and in a tie as the baseline."""
    finalists = [finalist for outcome in outcomes for finalist in _finalists(outcome)]
    finalists.sort(key=lambda finalist: (finalist.score, finalist.search not in BASELINES))
    named = [{"name": f.model.name} | f.model.get_params() for f in finalists]
    return [finalists[first] for first, *_ in families(named)]


def _sound(finalists: Iterable[Finalist], data: TrainingData) -> Iterator[Finalist]:
    """Those that are stable once they are fitted to all the rows."""
    for finalist in finalists:
        if finalist.sound is None:
            status, reason = confirm(finalist.model, data.whole)
            finalist.trial |= {"status": status, "reason": reason}
            finalist.sound = status == "ok"
        if finalist.sound:
            yield finalist


def _members(ranked: list[Finalist], data: TrainingData) -> list[Finalist]:
    """The best score is flattered by luck, and a median of its close rivals is less so.

    Models of the level and of the change take turns: they fail in different ways, and validation
    seldom holds the shift of level that would tell them apart. On a series that drifts, those of
    the change start two places ahead.
    """
    bound = _RIVAL * next(_sound(ranked, data)).score
    rivals = [finalist for finalist in ranked if finalist.score <= bound]
    levels = _sound((f for f in rivals if not f.model.difference), data)
    changes = _sound((f for f in rivals if f.model.difference), data)
    ahead = list(islice(changes, 0 if data.whole.confined else 2))
    turns = filter(None, chain.from_iterable(zip_longest(levels, changes)))
    return sorted(islice(chain(ahead, turns), _MEMBERS), key=ranked.index)


def _on_folds(members: list[Finalist], data: TrainingData) -> list[Ensemble]:
    return [
        Ensemble.of([replace(m.model).fit_prepared(fold.data) for m in members], [], fold.data)
        for fold in data.folds
    ]


def _verdict(
    members: list[Finalist], scores: list[float], records: list[dict[str, Any]], scorer: Scorer
) -> str:
    """The models have had many tries, so they beat a baseline only by doing so in every fold."""
    counts = Counter(member.search for member in members)
    listed = ", ".join(name + f" ({count})" * (count > 1) for name, count in counts.items())
    chosen = f"It is the median of {listed}." if len(members) > 1 else f"It is {listed}."
    winners = {r["name"]: r["trials"][r["leader"]] for r in records if r["leader"] is not None}
    baselines = {name: winners[name]["fold_scores"] for name in BASELINES if name in winners}
    for name, theirs in baselines.items():
        if any(ours >= _CLEARLY * own for ours, own in zip(scores, theirs, strict=True)):
            return f"{chosen} Nothing clearly beats the {name} baseline in validation."
    for name in sorted(baselines, key=lambda name: sum(baselines[name]))[:1]:
        ratio = scorer.error_ratio(sum(scores), sum(baselines[name]))
        chosen += f" It validated with {ratio:.2g} of the error of the best baseline, {name}."
    return chosen


def recommend(
    data: TrainingData, outcomes: Sequence[Outcome], scorer: Scorer, *, combine: bool = True
) -> Recommendation:
    """Each outcome is of a whole search. Unless it may `combine`, the answer is their winner."""
    if combine:
        spaces = (default_space(name, Profile(data)) for name in PLAIN)
        outcomes = [*outcomes, *(cross_validate(data, space, scorer) for space in spaces)]
    records = [outcome.record for outcome in outcomes]
    if not any(outcome.leader for outcome in outcomes):
        raise FitError(choose(records)[1]["failure"])
    ranked = _ranked(outcomes)
    plain = [finalist for finalist in ranked if finalist.search in PLAIN]
    members = _members(ranked, data) if combine else [next(_sound(ranked, data))]
    fits = _on_folds(members, data)
    scores = [scorer([fit], fold)[0] for fit, fold in zip(fits, data.folds, strict=True)]
    if not isfinite(sum(scores)):  # they were all dropped for straying, though none had blown up
        scores = members[0].trial["fold_scores"]
    others = sorted((f for f in ranked if f not in members + plain), key=lambda f: not f.leads)
    reserves = [*islice(_sound(others, data), _RESERVES), *(f for f in plain if f not in members)]
    for role, finalists in (("member", members), ("reserve", reserves)):
        for finalist in finalists:
            finalist.trial["role"] = role

    choice = members[0].describe() | {
        "score": fmean(scores),
        "members": [member.describe() for member in members],
        "verdict": _verdict(members, scores, records, scorer),
    }
    ensemble = Ensemble.of([m.model for m in members], [r.model for r in reserves], data.whole)
    spread = calibrate(data, fits, scorer.horizon)
    return Recommendation(ensemble, spread, choice, leaderboard(records))
