"""The `study_fit` step: the steps of a single system's rows, in one job and with no files between.

A study has hundreds of rows, and a job for each step would take longer than most fits.
"""

from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.seeds import repeat_seed
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.metrics.evaluation import Timescale
from kernel_ngrc.selection.choice import choose
from kernel_ngrc.selection.defaults import find_estimator
from kernel_ngrc.selection.grid import Candidate, Space
from kernel_ngrc.selection.profile import Profile, measure_profile
from kernel_ngrc.selection.record import Record
from kernel_ngrc.selection.stages import Stages
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.cross_validation import (
    default_space,
    given_space,
    make_stages,
    search_share,
    validate_defaults,
)
from kernel_ngrc.steps.measurement import failed, measure
from kernel_ngrc.steps.outcomes import Outcome
from kernel_ngrc.steps.rollout import roll_out
from kernel_ngrc.steps.run_files import evaluation
from kernel_ngrc.steps.study_data import read_repeat
from kernel_ngrc.steps.training import train
from kernel_ngrc.storage.files import PathLike

Choice = dict[str, Any]  # as in chosen.json


class Repeat:
    """Trains the rows of one setting and repeat. Those of default searches share their screens."""

    def __init__(self, data: Dataset, settings: dict[str, Any]) -> None:
        self.number: int = settings["repeat"]
        self.training = TrainingData.of(data.training_set(settings["warmup"]), **settings["folds"])
        self.profile: Profile | None = None
        self.screens: dict[tuple[str, int | None], dict[str, Any]] = {}

    def train(self, row: dict[str, Any]) -> tuple[Outcome, Choice]:
        if "model" in row:
            name, given = row["model"]["estimator"], row["model"]["arguments"]
            arguments = given | self._seed(find_estimator(name), given)
            choice = {"estimator": name, "arguments": arguments}
            return train(self.training.whole, name, arguments), choice
        search = row["search"]
        if search["defaults"]:
            stages = self._stages(search)
            records = [self._screened(stages, name) for name in search["defaults"]]
            share = validate_defaults(stages, records, search["recommend"])
        else:
            share = search_share(self.training, self._reseeded(given_space(search)), search)
        return share.leader, share.choice or choose(share.records)

    def _seed(self, estimator: type[Estimator], arguments: Candidate) -> Candidate:
        """Return this repeat's seed as an argument, if the model has a use for one."""
        name, model = estimator.seed_argument(), estimator(**arguments)
        if name is None or not model.random:
            return {}
        return {name: repeat_seed(model.seed, self.number, "model")}

    def _reseeded(self, space: Space) -> Space:
        candidates = [
            candidate | self._seed(space.estimator, space.common | candidate)
            for candidate in space.candidates
        ]
        return space._replace(candidates=candidates)

    @cached_property
    def _repaired(self) -> TrainingData:
        return self.training.repaired()

    def _stages(self, search: dict[str, Any]) -> Stages:
        data = self._repaired if search["repair"] else self.training
        self.profile = self.profile or measure_profile(data)
        return make_stages(data, self.profile, search)

    def _screened(self, stages: Stages, name: str) -> Record:
        """Return a copy of a screened search, since validation writes to it."""
        key = name, stages.scorer.horizon
        if key not in self.screens:
            space = default_space(stages, name)
            if self.number > 1:  # the screen may give any kernel landmarks, which a seed draws
                seed = {"seed": repeat_seed(0, self.number, "model")}
                space = space._replace(common=space.common | seed)
            (record,) = stages.screen([space])
            self.screens[key] = record.to_plain()
        return Record.from_plain(deepcopy(self.screens[key]))


def measure_rows(
    data_path: PathLike, exponent: float | None, settings: dict[str, Any]
) -> list[dict[str, Any]]:
    """Return what would be in the metrics.json and the chosen.json of each row."""
    try:
        data = read_repeat(data_path)
        repeat = Repeat(data, settings)
    except InputError as error:  # there are no data, or too few for the folds
        return [{"measured": failed(str(error)), "choice": {}} for _ in settings["rows"]]
    timescale, results = Timescale.of(data.clock, exponent), []
    for row in settings["rows"]:
        outcome, choice = repeat.train(row)
        forecasts, rollouts = roll_out(outcome, data, timescale, row["rollout"])
        run = evaluation(data, np.concatenate(forecasts), rollouts, timescale, settings["metrics"])
        results.append({"measured": measure(data, run, rollouts), "choice": choice})
    return results
