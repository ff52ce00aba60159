"""The `cross_validate` step: one job's share of a search."""

from typing import Any

from kernel_ngrc.estimators import ESTIMATORS
from kernel_ngrc.estimators.model_file import write_failure
from kernel_ngrc.selection.cross_validation import cross_validate
from kernel_ngrc.selection.defaults import default_space
from kernel_ngrc.selection.grid import Space, expand
from kernel_ngrc.selection.profile import Profile
from kernel_ngrc.selection.progress import progress_bar
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.storage.files import PathLike


def search_share(
    data: TrainingData, settings: dict[str, Any], title: str, leader_path: PathLike
) -> dict[str, Any]:
    """Save the share's best model, and return the record of its candidates."""
    if "default" in settings:
        space = default_space(settings["default"], Profile(data))
    else:
        estimator = ESTIMATORS[settings["estimator"]]
        space = Space(estimator, settings["common"], expand(settings["grids"]))
    scorer, options = Scorer(**settings["scorer"]), settings["options"]
    with progress_bar(title, 1) as bar:
        record, leader = cross_validate(data, space, scorer, progress=bar.update, **options)
    if leader:
        leader.save(leader_path)
    else:
        write_failure(leader_path, "No candidate of this share finished.")
    return record
