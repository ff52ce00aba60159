"""The whole search as an estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import nest, unnest
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.estimators import ESTIMATORS, Estimator
from kernel_ngrc.estimators.ensemble import Ensemble
from kernel_ngrc.estimators.forecaster import Data, Forecaster
from kernel_ngrc.estimators.model_file import read_model
from kernel_ngrc.estimators.parameters import ParameterError, require_real, require_whole
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.selection.cross_validation import cross_validate
from kernel_ngrc.selection.defaults import FINALISTS, default_space, default_space_around, searches
from kernel_ngrc.selection.folds import default_warmup, shortness_note
from kernel_ngrc.selection.grid import Space, given_space
from kernel_ngrc.selection.profile import Profile
from kernel_ngrc.selection.progress import progress_bar
from kernel_ngrc.selection.recommendation import Recommendation, recommend
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.storage.files import PathLike


@dataclass(eq=False, kw_only=True)
class Auto(Forecaster[Ensemble]):
    """Searches every estimator by cross-validation, and answers with the median of the best few.

    Args:
        horizon: How many steps ahead matter. Candidates are ranked by forecasts of that length.
        estimator: Search only this one, and take its winner. Arguments that differ from its
            defaults are kept.
        grid: In place of its default search: the values to try of some of its arguments, or a list
            of such grids.

    Attributes:
        leaderboard_: A DataFrame of what was tried, best first. Lower scores are better.
        best_estimator_: The best of the models that are used, fitted to all the data.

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
        given = self.estimator is not None or self.grid is not None
        if given and not isinstance(self.estimator, Estimator):
            problem = f"must be an estimator such as NGRC(): got {self.estimator!r}."
            raise ParameterError("estimator", problem)

    def _plan(self, whole: TrainingSet) -> tuple[TrainingData, list[Space]]:
        if self.estimator is not None:
            self.estimator.check()
            whole = whole.on(self.estimator.lattice(whole.roles))
        if self.estimator is not None and self.grid is not None:
            space = given_space(self.estimator, self.grid)
            # Where whole trajectories are held out, they make room for the longest window.
            longest = max(space.build(candidate).least_history for candidate in space.candidates)
            if default_warmup(whole.extent) < longest <= min(whole.extent.lengths) // 2:
                whole = replace(whole, warmup=longest)
            return TrainingData.of(whole), [space]
        if note := shortness_note(whole.extent):
            warn(note)
        profile = Profile(data := TrainingData.of(whole))
        if self.estimator is None:
            return data, [default_space(name, profile) for name in searches(whole.roles)]
        return data, [default_space_around(self.estimator, profile)]

    def _fit(self, data: TrainingSet) -> Ensemble:
        self.check()
        if (rows := min(data.extent.lengths)) < limits.LEAST_ROWS:
            raise InputError(
                f"{data.extent.blame(data.extent.shortest)}There are {rows} rows, and a search "
                f"needs {limits.LEAST_ROWS}. Give more."
            )
        # One thread, as in the workflow: more would round differently, and might change the winner.
        with threadpool_limits(1):
            training, spaces = self._plan(data)
            scorer = Scorer("horizons", horizon=self.horizon)
            with progress_bar("Searching", sum(bool(s.candidates) for s in spaces), delay=3) as bar:
                # Every candidate that was asked for by name gets a score.
                options: dict[str, Any] = {"prune": self.grid is None, "keep": FINALISTS}
                outcomes = [
                    cross_validate(training, space, scorer, progress=bar.update, **options)
                    for space in spaces
                ]
            found = recommend(training, outcomes, scorer, combine=self.estimator is None)
        return self.adopt(found).fitted_

    def adopt(self, found: Recommendation) -> Self:
        """Take the outcome of searches that ran elsewhere."""
        self.fitted_, self.spread, self.choice, self._leaderboard = found
        return self

    def refitted(self, data: TrainingSet) -> Ensemble:
        return self.fitted_.refitted(data)

    @property
    def leaderboard_(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self._leaderboard)

    @property
    def best_estimator_(self) -> Estimator:
        return self.fitted_.models[0]

    def interval(
        self,
        steps: int | Data,
        level: float = 0.9,
        history: Data = None,
        *,
        drivers: Data = None,
        as_frame: bool = False,
    ) -> tuple[Any, Any]:
        """The lower and upper bounds that should hold `level` of the true values around `forecast`.

        They rest on the validation errors at each horizon. Where nothing is fed back, give the
        inputs in place of `steps`: the bounds are then around `predict`.
        """
        fitted = self._require_fitted()
        require_real("level", level, 1)
        if not fitted.roles.feedback and np.isscalar(steps):
            raise InputError("This model maps inputs to targets: call interval(new_inputs).")
        call = self.forecast if fitted.roles.feedback else self.predict
        middle = call(steps, history, drivers=drivers, as_frame=as_frame)
        path = np.reshape(np.asarray(middle), (-1, fitted.roles.series))
        labelled = (
            partial(fitted.labels.frame, index=middle.index) if as_frame else fitted.labels.array
        )
        lower, upper = map(labelled, self.spread.around(path, level))
        return lower, upper

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        arguments = self.get_params(deep=False)
        arguments["estimator"] = self.estimator and self.estimator.header()
        search = {"arguments": arguments, "choice": self.choice, "leaderboard": self._leaderboard}
        header, arrays = self.fitted_.contents()
        return header | {"auto": search}, arrays | nest("spread", self.spread)


def load(path: PathLike) -> Estimator | Auto:
    """Read a model that `save` wrote. Nothing in the file is ever executed."""
    with read_model(path) as (header, arrays):
        if "auto" not in header:
            return ESTIMATORS[header["estimator"]].restore(header, arrays)
        search, spread = header["auto"], Spread(**unnest("spread", arrays))
        if given := search["arguments"]["estimator"]:
            search["arguments"]["estimator"] = ESTIMATORS[given["estimator"]](**given["parameters"])
        found = Ensemble.restore(header, arrays), spread, search["choice"], search["leaderboard"]
        return Auto(**search["arguments"]).adopt(Recommendation(*found))
