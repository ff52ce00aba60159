"""The `cross_validate` step, which runs the stages of a search."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from kernel_ngrc.errors import FitError
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.selection.combine.recommendation import Recommendation
from kernel_ngrc.selection.conductor import Conductor, Prepared, Searches
from kernel_ngrc.selection.defaults import defaults, find_estimator
from kernel_ngrc.selection.grid import Space, expand, share
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.choice import choose, failure
from kernel_ngrc.selection.search.halving import search, winner
from kernel_ngrc.selection.search.trials import Record
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.train.outcomes import Trained


class Share(NamedTuple):
    """What one job of a search has found."""

    records: list[Record]
    leader: Trained
    choice: dict[str, Any] | None = None  # a default search has only one share, and so chooses

    def to_plain(self) -> dict[str, Any]:
        return {"records": [record.to_plain() for record in self.records], "choice": self.choice}


def conductor_for(prepared: Prepared, settings: dict[str, Any]) -> Conductor:
    return Conductor(prepared, Scorer(**settings["scorer"]), settings["effort"], settings["prune"])


def default_searches(prepared: Prepared, names: Iterable[str]) -> Searches:
    entries = defaults(prepared.profile.roles, prepared.profile.prior is not None)
    return [entries[name].space for name in names]


def search_defaults(conductor: Conductor, searches: Searches, combined: bool) -> Share:
    records, found = conductor.conduct(searches, combined)
    if isinstance(found, FitError):
        return Share(records, found, {"failure": str(found)})
    if not isinstance(found, Recommendation):
        return Share(records, found, choose(records))
    repair = conductor.prepared.repair is not None
    auto = Auto(
        horizon=conductor.scorer.horizon,
        effort=conductor.effort,
        repair=repair,
        prior=conductor.prepared.profile.prior,
    )
    return Share(records, auto.adopt(found), auto.choice)


def given_space(settings: dict[str, Any]) -> Space:
    """List the candidates of a search that the config spells out."""
    estimator = find_estimator(settings["estimator"])
    return Space(estimator, settings["common"], expand(settings["grids"]))


def search_share(
    data: TrainingData, space: Space, settings: dict[str, Any], part: int = 0, parts: int = 1
) -> Share:
    """Score one job's share of a search that is never screened."""
    record = Record.of(space, share(space.candidates, part, parts))
    scorer = Scorer(**settings["scorer"])
    family = winner(search([record], data, scorer, prune=settings["prune"]), scorer)
    if family is None:
        return Share([record], FitError(failure([record])))
    return Share([record], record.confirmed[family.ranking()[0].index])
