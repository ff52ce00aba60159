"""NG-RC with a hidden state, for systems that are driven."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.scaling import Scaler, TrainingSet
from kernel_ngrc.data.timeline import DAY, SECOND
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.regression import Regression
from kernel_ngrc.limits import Count, NonNegative, Whole
from kernel_ngrc.models.model import Model
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.state_space import StateSpace
from kernel_ngrc.solvers import Solution
from kernel_ngrc.solvers.hidden.free_run import Record
from kernel_ngrc.solvers.hidden.state_space import LINEAR_STEPS, TRIAL_ROWS, fit_state_space

_MOST_WEIGHTS = 2000  # all are fitted as one problem, hundreds of times over


@dataclass(eq=False, kw_only=True)
class StateSpaceNGRC(Regression):
    """A hidden state with a linear part and tanh units, fitted on the error of its free run.

    The linear part is stable and the units are bounded, so no run can blow up. Outputs that are NaN
    are left out of the fit. Every forecast starts from the state that an extended Kalman filter
    finds in the history.

    `relative_ridge`, `normalize`, `increments`, `noise` and `parameter_scale` are not used.

    Parameters
    ----------
    states : int
        The size of the state.
    units : int
        The tanh units, which take the state and the drivers. With 0 the model is linear.
    iterations : int
        The most steps of each descent.
    ridge : float
        The decay of the units' weights, as the inverse of their expected variance.
    seed : int
        Of the units' first weights.

    Examples
    --------
    >>> from scipy.signal import lfilter
    >>> force = np.random.default_rng(0).normal(size=200)
    >>> position = lfilter([1], [1, -0.8], force)
    >>> model = StateSpaceNGRC(states=1, units=0).fit(position, drivers=force)
    >>> model.forecast(3, drivers=[1, 0, 0]).shape
    (3,)
    """

    name = "state_space"
    remembers = True
    shares_features = False

    states: Count = 4
    units: Whole = 8
    iterations: Count = 200
    ridge: NonNegative = 10.0

    @property
    def first_row(self) -> int:
        """Until then its filter is still finding the state, and errs more than is usual."""
        return self.washout + 4 * self.states

    @property
    def unfitted_rows(self) -> int:
        return self.washout

    def repeat_seed(self) -> tuple[str, int] | None:
        return ("seed", self.seed) if self.units else None

    def count_weights(self, roles: Roles) -> int:
        width = self.states + roles.drivers + 1
        return (self.states + roles.series) * (width + self.units) + self.units * width

    def _cost(self, rows: int, roles: Roles) -> Cost:
        if not roles.drivers:
            raise FitError("A state-space model is moved by `drivers`. Give some, or use `ngrc`.")
        weights = self.count_weights(roles)
        count = self.states + roles.series
        remedy = "Lower `states` or `units`, or take fewer columns."
        limits.require_few(weights, "weights", _MOST_WEIGHTS, remedy)
        each = weights * (roles.series * weights + 8 * count * self.states)
        steps = 2 * self.iterations if self.units else LINEAR_STEPS
        memory = 8 * (2 * min(rows, TRIAL_ROWS) * roles.series * weights + 6 * weights**2)
        method = f"{self.states} states and {self.units} units on {rows:,} rows"
        return Cost(method, memory, float(steps * rows * each), remedy)

    def scaler(self, data: TrainingSet) -> Scaler:
        return data.input_scaler("standard")

    def _model(self, data: TrainingSet) -> Model:
        outputs = data.series.scaler("standard")
        drivers = data.drivers.scaler("standard")
        records = [
            Record(
                outputs.transform(rows.series),
                np.ascontiguousarray(drivers.transform(rows.drivers)),
                ~rows.filled_mask[:, : data.roles.series],
            )
            for rows in (trajectory[self.washout :] for trajectory in data.trajectories)
        ]
        if (longest := max(len(record.outputs) for record in records)) < 5 * self.states:
            raise FitError(
                f"{self.states} states need {5 * self.states} successive rows, and there are "
                f"{longest}. Give more, or lower `states`."
            )
        sizes = int(self.states), int(self.units)
        basis = fit_state_space(records, *sizes, self.ridge, int(self.iterations), self.seed)
        return self.readout(data, basis, Solution(np.diag(outputs.scale), outputs.shift))

    def linear_system(self) -> Any:
        """Return a model that has no units as x' = A x + B u, y = C x + D u.

        Returns
        -------
        scipy.signal.StateSpace
            It maps changes of the drivers to changes of the outputs, in the units of the data. Its
            `dt` is the time step: in seconds if the data have dates or durations, and 1 if they
            have no times.

        Examples
        --------
        >>> from scipy.signal import lfilter
        >>> force = np.random.default_rng(0).normal(size=200)
        >>> position = lfilter([1], [1, -0.8], force)
        >>> model = StateSpaceNGRC(states=1, units=0).fit(position, drivers=force)
        >>> model.linear_system().A.round(6)
        array([[0.8]])
        """
        from scipy import signal

        fitted = self._require_fitted()
        model = fitted.model
        if not (
            isinstance(model, LinearReadout)
            and isinstance(basis := model.basis, StateSpace)
            and not len(basis.hidden)
        ):
            raise InputError(
                "This model is not linear. Fit one with units=0, and no `sqrt`, `difference` or "
                "`prior`."
            )
        states = basis.states
        moves = basis.mixing[:, :states]
        takes = basis.mixing[:, states:-1] / model.readout.scale[fitted.roles.fed :]
        raw = model.readout.weights
        matrices = moves[:states].copy(), takes[:states], raw @ moves[states:], raw @ takes[states:]
        seconds = DAY / SECOND if fitted.labels.ending.dated else 1  # a clock counts dates in days
        return signal.StateSpace(
            *matrices, dt=seconds * fitted.history.clock.step if fitted.history.clock else 1
        )
