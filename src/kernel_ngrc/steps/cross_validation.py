"""The `screen` and `cross_validate` steps, which run the stages of a search."""

from collections.abc import Sequence
from typing import Any

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.model_file import write_failure
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.selection.choice import choose
from kernel_ngrc.selection.defaults import defaults, named_estimators
from kernel_ngrc.selection.grid import Space, expand, share
from kernel_ngrc.selection.profile import Profile
from kernel_ngrc.selection.record import Record
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search import search
from kernel_ngrc.selection.stages import Stages
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion
from kernel_ngrc.storage.files import PathLike, read_json

Share = dict[str, Any]  # the `records` of one job and, after a default search, its `choice`


def load_stages(data: TrainingData, profile_path: PathLike, settings: dict[str, Any]) -> Stages:
    profile = Profile.from_plain(read_json(profile_path), data.whole.roles)
    scorer = Scorer(**settings["scorer"])
    if settings["repair"]:
        data = data.repaired()
    return Stages(data, profile, scorer, settings["effort"], settings["prune"])


def screen_default(stages: Stages, name: str) -> Record:
    space = defaults(stages.profile.roles)[name].space(stages.profile, stages.data)
    return stages.screen([space])[0]


def validate_defaults(
    stages: Stages, screens: Sequence[PathLike], recommend: bool, model_path: PathLike
) -> Share:
    """Validate screened searches, and save their winner or, to `recommend`, the answer of Auto."""
    records = [Record.from_plain(read_json(path)) for path in screens]
    with portion(0, 0.8):
        stages.validate(records)
    try:
        if recommend:
            repaired = stages.data.whole.repair is not None
            auto = Auto(horizon=stages.scorer.horizon, effort=stages.effort, repair=repaired)
            auto.adopt(stages.recommendation(records)).save(model_path)
            choice = auto.choice
        else:
            stages.winner(*records).save(model_path)
            choice = choose(records)
    except FitError as error:
        write_failure(model_path, str(error))
        choice = {"failure": str(error)}
    return {"records": [record.to_plain() for record in records], "choice": choice}


def search_share(data: TrainingData, settings: dict[str, Any], model_path: PathLike) -> Share:
    """Score one job's share of a search that the config spells out, and save its best model."""
    estimator, candidates = named_estimators()[settings["estimator"]], expand(settings["grids"])
    indices = share(candidates, settings["part"], settings["parts"])
    record = Record.of(Space(estimator, settings["common"], candidates), indices)
    search(record, data, Scorer(**settings["scorer"]), prune=settings["prune"])
    if record.leader:
        record.confirmed[record.leader.index].save(model_path)
    else:
        write_failure(model_path, "No candidate of this share finished.")
    return {"records": [record.to_plain()]}
