"""All that is known of one default search."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.ridge import RidgeEstimator
from kernel_ngrc.estimators.windowed import Delayed
from kernel_ngrc.selection.defaults.grids import Grids, nothing_to_choose
from kernel_ngrc.selection.grid import Candidate, Grid, Space, Standing, expand
from kernel_ngrc.selection.profile.measure import Profile
from kernel_ngrc.selection.training_data import TrainingData


def not_wide(roles: Roles) -> bool:
    """Tell whether the columns are few enough for a model that takes them all at once."""
    return roles.wide is None


def runs_alone(roles: Roles) -> bool:
    """Tell whether a few columns are fed back, and nothing else acts on them."""
    return roles.feedback and not roles.drivers and not_wide(roles)


@dataclass(frozen=True)
class Default:
    """A search that `Auto` runs, and that the workflow runs for a system that lists no models.

    Args:
        name: Its name in the leaderboard, and that of its row and folder in the results.
        label: Its name in tables and figures.
        estimator: The class that it tunes.
        grids: Builds its candidates from the profile.
        probed_grids: Takes the place of `grids` where quick fits to the data must narrow them.
        row: Whether it has a row among the models or the baselines, or serves `auto` alone.
        standing: How `auto` treats it, unless it is a baseline. `Standing` says how.
        takes: Whether it applies to such columns at all. This is known before the data are.
        suits: Whether data like these are worth trying it on.
        parameter_scales: Those that it tries, if the data have parameters.
        remembers: Whether its candidates all have a long memory. From that, a model could read a
            parameter's value, and would then ignore the one that it is given.
        corrects: Whether its candidates take the caller's prior. With none, it does not apply.
    """

    name: str
    label: str
    estimator: type[Estimator]
    grids: Callable[[Profile], Grids] = nothing_to_choose
    probed_grids: Callable[[Profile, TrainingData], Grids] | None = None
    row: Literal["model", "baseline"] | None = "model"
    standing: Standing = "usual"
    takes: Callable[[Roles], bool] = not_wide
    suits: Callable[[Profile], bool] = lambda profile: True
    parameter_scales: tuple[float, ...] = (0.01, 0.1, 1.0)
    remembers: bool = False
    corrects: bool = False

    @property
    def searched(self) -> bool:
        """Whether it has hyperparameters to choose."""
        return self.grids is not nothing_to_choose or self.probed_grids is not None

    def applies_to(self, roles: Roles) -> bool:
        return self.takes(roles) and not (roles.uneven and self.estimator.needs_even_steps)

    def space(self, profile: Profile, data: TrainingData) -> Space:
        """List its candidates. There are none if it does not suit the data."""
        if not self.suits(profile):
            common, grids = Grids({}, [])
        elif self.probed_grids:
            common, grids = self.probed_grids(profile, data)
        else:
            common, grids = self.grids(profile)
        if profile.roles.parameters and self.searched:
            grids = [grid | self._parameter_grid(profile.roles) for grid in grids]
        if self.corrects:
            common = _in_raw_units(common) | {"prior": profile.prior}
        standing = "baseline" if self.row == "baseline" else self.standing
        return Space(self.estimator, common, expand(grids), self.name, standing)

    def _parameter_grid(self, roles: Roles) -> Grid:
        grid: Grid = {}
        if self.parameter_scales and issubclass(self.estimator, RidgeEstimator):
            grid["parameter_scale"] = list(self.parameter_scales)
        if issubclass(self.estimator, Delayed) and not roles.forced:
            grid["driver_delays"] = [1]  # more lags of a constant would only repeat it
        return grid

    def space_around(self, model: Estimator, profile: Profile, data: TrainingData) -> Space:
        """List its candidates for the caller's own model, whose changed arguments are kept."""
        space = replace(self, suits=lambda profile: True).space(profile, data)
        kept, candidates = _changed_arguments(model, self.estimator), space.candidates
        for name, value in kept.items():
            # Candidates that have this value already are known to be of a sound size.
            alike = [
                candidate
                for candidate in candidates
                if np.array_equal(candidate.get(name, ()), value)
            ]
            candidates = alike or candidates
        replaced = {*kept, "delays", "stride"} if "lags" in kept else set(kept)
        grids = [
            {name: [value] for name, value in candidate.items() if name not in replaced}
            for candidate in candidates or [{}]
        ]
        common = space.common if model.prior is None else _in_raw_units(space.common)
        return Space(type(model), common | kept, expand(grids))


def _in_raw_units(arguments: Candidate) -> Candidate:
    """Leave out what cannot go with a prior."""
    return {name: value for name, value in arguments.items() if name != "sqrt"}


def _changed_arguments(model: Estimator, parent: type[Estimator]) -> Candidate:
    """Return the arguments that differ from the parent's defaults, or that the parent lacks."""
    usual: Candidate = {field.name: field.default for field in fields(parent)}
    changed = {
        name: value
        for name, value in model.get_params().items()
        if name not in usual or not np.array_equal(value, usual[name])
    }
    if "ridge" in changed and isinstance(model, RidgeEstimator):
        changed["relative_ridge"] = model.relative_ridge  # the ridge is in the caller's own unit
    return changed
