"""The `cross_validate` step, which runs the stages of a search."""

from collections.abc import Callable
from typing import Any, NamedTuple

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.selection.choice import choose, failure
from kernel_ngrc.selection.default_search import DefaultSearch
from kernel_ngrc.selection.defaults import defaults, find_estimator
from kernel_ngrc.selection.grid import Space, expand, share
from kernel_ngrc.selection.portfolio import PROBES, portfolio
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.spelled_out import search
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.selection.trials import Record
from kernel_ngrc.steps.train.outcomes import Trained


class Share(NamedTuple):
    """What one job of a search has found."""

    records: list[Record]
    leader: Trained
    choice: dict[str, Any] | None = None  # a default search has only one share, and so chooses

    def to_plain(self) -> dict[str, Any]:
        return {"records": [record.to_plain() for record in self.records], "choice": self.choice}


def search_defaults(
    data: TrainingData,
    settings: dict[str, Any],
    adapt: Callable[[Estimator], Estimator] = lambda model: model,
) -> Share:
    """Run the search of a default row, or that of `auto`."""
    scorer, name = Scorer(**settings["scorer"]), settings["default"]
    arguments = {key: settings[key] for key in ("repair", "quantity", "prior")}
    pieces = data.pieces if settings["given_folds"] else None
    stages = DefaultSearch(data.whole, scorer.horizon, **arguments, pieces=pieces, adapt=adapt)
    if name == "auto":
        contest = stages.run(PROBES, portfolio(settings["effort"]))
    else:
        default = defaults(data.whole.roles, settings["prior"] is not None)[name]
        entries = [entry._replace(label=name) for entry in default.entries]
        contest = stages.run(entries[:1], entries)
    try:
        if name == "auto":
            auto = Auto(horizon=scorer.horizon, effort=settings["effort"], **arguments)
            auto.adopt(stages.recommend(contest, blended=True))
            return Share(contest.records, auto, auto.choice)
        contest.rank_by(scorer)
        model = stages.winner(contest)
    except FitError as error:
        return Share(contest.records, error, {"failure": str(error)})
    return Share(contest.records, model, choose(contest.records) | {"part": 0})


def given_space(settings: dict[str, Any]) -> Space:
    """List the candidates of a search that the config spells out."""
    estimator = find_estimator(settings["estimator"])
    return Space(estimator, settings["common"], expand(settings["grids"]))


def search_share(
    data: TrainingData, space: Space, settings: dict[str, Any], part: int = 0, parts: int = 1
) -> Share:
    """Score one job's share of a search that the config spells out."""
    record = Record.of(space, share(space.candidates, part, parts))
    best = search(record, data, Scorer(**settings["scorer"]), settings["prune"])
    if best is None:
        return Share([record], FitError(failure([record])))
    return Share([record], record.confirmed[best.index])
