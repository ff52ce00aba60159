"""The methods that tell what a model has learned of its system."""

from math import isqrt
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.analysis.agreement import agreed_spectrum
from kernel_ngrc.analysis.members import best_smoother, best_with_law
from kernel_ngrc.analysis.spectrum import MOST_STEPS
from kernel_ngrc.analysis.volterra_series import volterra_series
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import DivergenceWarning, InputError, warn
from kernel_ngrc.estimators.holder import Data, Holder
from kernel_ngrc.estimators.parameters import require_whole
from kernel_ngrc.estimators.user_warnings import warn_of, warn_of_many
from kernel_ngrc.frames.panels import is_several, parts_beside


class Explaining(Holder):
    def equations(self) -> dict[str, str]:
        """Write the model in raw units, as a config's `equations` are written.

        They give the derivatives of a model in continuous time, and the next value of any other.
        """
        return self._law().equations()

    def coefficients(self) -> Any:
        """Return the weights of `equations`: a row for each term, a column for each variable."""
        import pandas as pd

        law = self._law()
        return pd.DataFrame(law.weights, pd.Index(law.terms, name="term"), law.variables)

    def _law(self) -> Law:
        _, law = best_with_law(self._require_fitted())
        warn_of(law.caution)
        return law

    def volterra_series(self, delays: int = 12) -> tuple[Array, Array]:
        """Give the first two Volterra kernels of the model's one-step map, in raw units.

        They are its gradient and its Hessian, around a history that rests at the training mean.
        The inputs are any series that is fed back, and then the drivers.

        Args:
            delays: The number of lags. Lag 0 is the latest input, and comes first.

        Returns:
            The first kernel, of shape (delays, inputs, outputs), and the second, of shape
            (delays, inputs, delays, inputs, outputs). A term w u(t) u(t - 9) gives w at lags 0 and
            9, and a term w u(t)^2 gives 2 w at lags 0 and 0.
        """
        fitted = self._require_fitted()
        require_whole(
            "delays", delays, 1, isqrt(limits.VALUES // fitted.roles.series) // fitted.roles.inputs
        )
        return volterra_series(fitted, delays)

    def smooth(self, series: Data, *, drivers: Data = None, as_frame: bool = False) -> Any:
        """Return the series without its noise of observation: the likeliest path under the model.

        Each row is estimated from those before and after it. `drivers` has a row for each.
        A list of trajectories gives a list.
        """
        if is_several(series):
            each = zip(series, parts_beside(drivers, series, list(series), "drivers"), strict=True)
            return [self.smooth(run, drivers=given, as_frame=as_frame) for run, given in each]
        fitted = self._require_fitted()
        request = self._request
        smoother = best_smoother(fitted)
        rows = request.rows(series, "The series", smoother.span + 1)
        given = request.trajectory(rows, request.drivers(drivers, rows, 0), "The series")
        answer = smoother.answer_smoothly(given)
        warn_of(answer.note)
        values = answer.values[rows.places]
        if as_frame:
            return fitted.labels.frame(values, rows.timeline.index[rows.places])
        return values[:, 0] if np.ndim(series) == 1 else values

    def simulate(
        self,
        steps: int,
        paths: int = 1,
        *,
        seed: int | None = 0,
        history: Data = None,
        drivers: Data = None,
    ) -> Array:
        """Draw sample paths, of shape (paths, steps, d), with the noise that the model leaves.

        Noise in the dynamics is fed back. Noise of observation, where the model can tell the two
        apart, is only added. `history` and `drivers` are as for `forecast`.
        """
        require_whole("steps", steps, 0)
        fitted, start = self._start(steps, history, drivers)
        require_whole("paths", paths, 1, limits.VALUES // (fitted.roles.series * max(steps, 1)))
        if seed is not None:
            require_whole("seed", seed, 0, 2**63)
        answer = fitted.samples(start.past, start.drivers, paths, seed)
        warn_of(*answer.doubts)
        warn_of_many(answer.values, "paths", answer.runaway)
        return grid.shaped(answer.values) if (grid := fitted.labels.grid) else answer.values

    def lyapunov_spectrum(
        self,
        count: int | None = None,
        steps: int | None = None,
        *,
        history: Data = None,
        drivers: Data = None,
    ) -> Array:
        """Return the model's Lyapunov exponents, largest first, per unit of the data's time.

        They come from its own free run of `steps`, which by default lasts a few seconds at most.
        `count` is how many are found. `history` and `drivers` are as for `forecast`.
        """
        roles = self._require_feedback().roles
        if count is not None:
            require_whole("count", count, 1)
        if steps is not None:
            require_whole("steps", steps, 1, limits.VALUES // roles.inputs)
        run = steps or MOST_STEPS
        if roles.forced and steps is None:
            rows = self._request.driver_table(drivers, run).values
            run = max(0, len(rows) - (0 if history is None else len(history)))
        fitted, start = self._start(run, history, drivers)
        model = fitted.long_runner
        if history is not None and len(start.past) < model.span:
            raise InputError(f"history has {len(start.past)} rows. Give at least {model.span}.")
        asked = fitted if model.bare.context > 1 else model  # others only tell what delays add
        found = agreed_spectrum(
            asked, None if history is None else start.past, start.drivers, count, steps is not None
        )
        exponents = found.spectrum.exponents
        if count and count > len(exponents):
            problem = f"count is {count}, and this model has {len(exponents)} exponents."
            raise InputError(f"{problem} Lower it.")
        if np.isnan(exponents).any():
            message = "The model blew up in its free run, so it has no exponents. They are NaN."
            warn(message, DivergenceWarning)
        else:
            warn_of(found.note)
        return exponents / fitted.history.clock.step if fitted.history.clock else exponents
