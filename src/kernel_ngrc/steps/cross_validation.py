"""The `screen` and `cross_validate` steps, which run the stages of a search."""

from typing import Any, NamedTuple

from kernel_ngrc.errors import FitError
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.selection.choice import choose, failure
from kernel_ngrc.selection.defaults import defaults, find_estimator
from kernel_ngrc.selection.grid import Space, expand, share
from kernel_ngrc.selection.profile import Profile
from kernel_ngrc.selection.record import Record
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search import search
from kernel_ngrc.selection.stages import Stages
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion
from kernel_ngrc.steps.outcomes import Outcome
from kernel_ngrc.storage.files import PathLike, read_json


class Share(NamedTuple):
    """What one job of a search has found."""

    records: list[Record]
    leader: Outcome
    choice: dict[str, Any] | None = None  # a default search has only one share, and so chooses

    def to_plain(self) -> dict[str, Any]:
        return {"records": [record.to_plain() for record in self.records], "choice": self.choice}


def make_stages(data: TrainingData, profile: Profile, settings: dict[str, Any]) -> Stages:
    """Set up the default searches, on data that are repaired already if they are to be."""
    scorer = Scorer(**settings["scorer"])
    return Stages(data, profile, scorer, settings["effort"], settings["prune"])


def load_stages(data: TrainingData, profile_path: PathLike, settings: dict[str, Any]) -> Stages:
    profile = Profile.from_plain(read_json(profile_path), data.whole.roles)
    return make_stages(data.repaired() if settings["repair"] else data, profile, settings)


def default_space(stages: Stages, name: str) -> Space:
    return defaults(stages.profile.roles)[name].space(stages.profile, stages.data)


def validate_defaults(stages: Stages, records: list[Record], recommend: bool) -> Share:
    """Validate screened searches, and find their winner or, to `recommend`, the answer of Auto."""
    with portion(0, 0.8):
        stages.validate(records)
    try:
        if not recommend:
            winner = stages.winner(*records)
            return Share(records, winner, choose(records))
        repaired = stages.data.whole.repair is not None
        auto = Auto(horizon=stages.scorer.horizon, effort=stages.effort, repair=repaired)
        auto.adopt(stages.recommendation(records))
        return Share(records, auto, auto.choice)
    except FitError as error:
        return Share(records, error, {"failure": str(error)})


def given_space(settings: dict[str, Any]) -> Space:
    """List the candidates of a search that the config spells out."""
    estimator = find_estimator(settings["estimator"])
    return Space(estimator, settings["common"], expand(settings["grids"]))


def search_share(
    data: TrainingData, space: Space, settings: dict[str, Any], part: int = 0, parts: int = 1
) -> Share:
    """Score one job's share of a search that is never screened."""
    record = Record.of(space, share(space.candidates, part, parts))
    search(record, data, Scorer(**settings["scorer"]), prune=settings["prune"])
    if record.leader is None:
        return Share([record], FitError(failure([record])))
    return Share([record], record.confirmed[record.leader.index])
