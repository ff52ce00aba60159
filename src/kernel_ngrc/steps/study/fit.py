"""The `study_fit` step: the steps of a single system's rows, in one job and with no files between.

A study has hundreds of rows, and a job for each step would take longer than most fits.
"""

from pathlib import Path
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
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.evaluate.measurement import failed, measure
from kernel_ngrc.steps.evaluate.rollout import roll_out
from kernel_ngrc.steps.evaluate.run_files import evaluation
from kernel_ngrc.steps.study.data import read_repeat
from kernel_ngrc.steps.train.cross_validation import (
    given_space,
    search_defaults,
    search_share,
)
from kernel_ngrc.steps.train.outcomes import Trained
from kernel_ngrc.steps.train.training import train
from kernel_ngrc.storage.files import read_json

Choice = dict[str, Any]  # as in chosen.json


class Repeat:
    """Trains the rows of one setting and repeat."""

    def __init__(self, data: Dataset, settings: dict[str, Any]) -> None:
        self.number: int = settings["repeat"]
        self.training = TrainingData.of(data.training_set(settings["warmup"]), **settings["folds"])

    def train(self, row: dict[str, Any]) -> tuple[Trained, Choice]:
        if "model" in row:
            name, given = row["model"]["estimator"], row["model"]["arguments"]
            arguments = given | self._seed(find_estimator(name), given)
            choice = {"estimator": name, "arguments": arguments}
            return train(self.training.whole, name, arguments), choice
        search = row["search"]
        if "default" in search:
            share = search_defaults(self.training, search, self._seeded)
        else:
            share = search_share(self.training, self._reseeded(given_space(search)), search)
        return share.leader, share.choice or choose(share.records)

    def _seed(self, estimator: type[Estimator], arguments: Candidate) -> Candidate:
        """Return this repeat's seed as an argument, if the model has a use for one."""
        seed = estimator(**arguments).repeat_seed()
        return {seed[0]: repeat_seed(seed[1], self.number, "model")} if seed else {}

    def _reseeded(self, space: Space) -> Space:
        candidates = [
            candidate | self._seed(space.estimator, space.common | candidate)
            for candidate in space.candidates
        ]
        return space._replace(candidates=candidates)

    def _seeded(self, model: Estimator) -> Estimator:
        return model.set_params(**self._seed(type(model), model.get_params()))


def measure_rows(
    settings: dict[str, Any], files: dict[str, list[str]], folder: Path
) -> list[dict[str, Any]]:
    """Return what would be in the metrics.json and the chosen.json of each row."""
    try:
        data = read_repeat(folder / files["data"][0])
        repeat = Repeat(data, settings)
    except InputError as error:  # there are no data, or too few for the folds
        return [{"measured": failed(str(error)), "choice": {}} for _ in settings["rows"]]
    estimates = [read_json(folder / path) for path in files["exponent"]]
    exponent = estimates[0] if estimates else settings["lyapunov"]
    timescale, results = Timescale.of(data.clock, exponent), []
    for row in settings["rows"]:
        outcome, choice = repeat.train(row)
        forecasts, rollouts = roll_out(outcome, data, timescale, row["rollout"])
        run = evaluation(data, np.concatenate(forecasts), rollouts, timescale, settings["metrics"])
        results.append({"measured": measure(data, run, rollouts), "choice": choice})
    return results
