"""The whole search as an estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from kernel_ngrc import limits
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError, InputError, warn
from kernel_ngrc.estimators import ESTIMATORS, Estimator
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.estimators.forecaster import Forecaster
from kernel_ngrc.estimators.model_file import read_model
from kernel_ngrc.estimators.parameters import ParameterError, require_whole
from kernel_ngrc.selection.choice import choose
from kernel_ngrc.selection.cross_validation import cross_validate
from kernel_ngrc.selection.defaults import MODELS, default_space, default_space_around
from kernel_ngrc.selection.folds import default_warmup, shortness_note
from kernel_ngrc.selection.grid import Space, given_space
from kernel_ngrc.selection.leaderboard import leaderboard
from kernel_ngrc.selection.progress import progress_bar
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.storage.files import PathLike


@dataclass(eq=False, kw_only=True)
class Auto(Forecaster):
    """Chooses an estimator and its hyperparameters by cross-validation on the training data.

    Args:
        horizon: How many steps ahead matter. Candidates are ranked by forecasts of that length.
        estimator: Search only this one. Arguments that differ from its defaults are kept.
        grid: In place of its default search: the values to try of some of its arguments, or a list
            of such grids.

    Attributes:
        leaderboard_: A DataFrame of what was tried, best first. Lower scores are better.
        best_estimator_: The winner, fitted to all the data.

    >>> import numpy as np
    >>> wave = np.sin(0.5 * np.arange(103))
    >>> np.allclose(Auto().fit(wave[:100]).forecast(3), wave[100:])
    True
    """

    horizon: int | None = None
    estimator: Estimator | None = None
    grid: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None

    def check(self) -> None:
        if self.horizon is not None:
            require_whole("horizon", self.horizon, 1, limits.VALUES)
        if not isinstance(self.estimator, Estimator) and (self.estimator, self.grid) != (
            None,
            None,
        ):
            problem = f"must be an estimator such as NGRC(): got {self.estimator!r}."
            raise ParameterError("estimator", problem)

    def _plan(self, whole: TrainingSet) -> tuple[TrainingData, list[Space]]:
        if self.estimator is not None and self.grid is not None:
            space = given_space(self.estimator, self.grid)
            # Where whole trajectories are held out, they make room for the longest window.
            longest = max(space.build(candidate).span for candidate in space.candidates)
            if default_warmup(whole.extent) < longest <= min(whole.extent.lengths) // 2:
                whole = replace(whole, warmup=longest)
            return TrainingData.of(whole), [space]
        if note := shortness_note(whole.extent):
            warn(note)
        data = TrainingData.of(whole)
        if self.estimator is None:
            return data, [default_space(name, data) for name in MODELS]
        return data, [default_space_around(self.estimator, data)]

    def _fit(self, data: TrainingSet) -> Fitted:
        self.check()
        if (rows := min(data.extent.lengths)) < limits.LEAST_ROWS:
            raise InputError(
                f"{data.extent.blame(data.extent.shortest)}There are {rows} rows, and a search "
                f"needs {limits.LEAST_ROWS}. Give more."
            )
        # One thread, as in the workflow: more would round differently, and might change the winner.
        with threadpool_limits(1):
            training, spaces = self._plan(data)
            with progress_bar("Searching", len(spaces), delay=3) as bar:
                outcomes = [
                    cross_validate(
                        training,
                        space,
                        Scorer("horizons", horizon=self.horizon),
                        prune=self.grid is None,  # so that every candidate asked for has a score
                        progress=bar.update,
                    )
                    for space in spaces
                ]
        records = [outcome.record for outcome in outcomes]
        choice = choose(records)[1]
        winner = None if "failure" in choice else outcomes[int(choice["part"])].leader
        if winner is None:
            raise FitError(choice["failure"])
        self.leaderboard_ = leaderboard(records)
        self.best_estimator_: Estimator = winner
        return winner.fitted_

    def header(self) -> dict[str, Any]:
        arguments = self.get_params(deep=False)
        arguments["estimator"] = self.estimator and self.estimator.header()
        search = {"arguments": arguments, "leaderboard": self.leaderboard_.to_dict("list")}
        return self.best_estimator_.header() | {"auto": search}


def load(path: PathLike) -> Estimator | Auto:
    """Read a model that `save` wrote. Nothing in the file is ever executed."""
    with read_model(path) as (header, arrays):
        winner = ESTIMATORS[header["estimator"]].restore(header, arrays)
        if "auto" not in header:
            return winner
        import pandas as pd

        arguments = header["auto"]["arguments"]
        if given := arguments["estimator"]:
            arguments["estimator"] = ESTIMATORS[given["estimator"]](**given["parameters"])
        model = Auto(**arguments)
        model.leaderboard_ = pd.DataFrame(header["auto"]["leaderboard"])
        model.best_estimator_, model.fitted_ = winner, winner.fitted_
        return model
