"""u_t = L u + N(u) in one periodic dimension, by Fourier modes and exponential Runge-Kutta."""

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.equations.machine import Program, evaluate_along

ORDERS = 9  # of the derivatives in space that equations may use, from 0

Modes = NDArray[np.complex128]

_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)


def derivatives(length: float, sites: int) -> Modes:
    """Return the factor on each mode, for each order.

    The shortest wave of an even grid has no slope.
    """
    factors = (2j * np.pi * np.fft.rfftfreq(sites, length / sites)) ** np.arange(ORDERS)[:, None]
    if not sites % 2:
        factors[1::2, -1] = 0
    return np.asarray(factors)


class Stepper:
    """Cox and Matthews's ETDRK4, which is exact in L and of fourth order in N.

    Parameters
    ----------
    rates
        L, for each variable and mode.
    nonlinear
        N, as a program of x and then of each variable's derivatives.
    """

    def __init__(
        self, rates: Modes, nonlinear: Program, length: float, sites: int, step: float
    ) -> None:
        self.program = nonlinear
        self.sites = sites
        self.step = step
        self.states = np.zeros((1 + len(rates) * ORDERS, sites))
        self.states[0] = length * np.arange(sites) / sites
        read = np.r_[nonlinear.code[:, 1:3].ravel(), nonlinear.outputs]
        self.used = np.intersect1d(read - 1, np.arange(1, len(self.states)))
        self.variables, orders = np.divmod(self.used - 1, ORDERS)
        self.factors = derivatives(length, sites)[orders]

        self.whole = np.exp(step * rates)
        self.half = np.exp(step * rates / 2)
        # Near z = 0 the weights cancel. Each is its own mean over a circle (Kassam and Trefethen).
        z = step * rates[..., None] + _CIRCLE * np.where(abs(step * rates) < 0.5, 1, 0)[..., None]
        self.midway, self.first, self.middle, self.last = (
            step * weight.mean(axis=-1)
            for weight in (
                (np.exp(z / 2) - 1) / z,
                (-4 - z + np.exp(z) * (4 - 3 * z + z**2)) / z**3,
                2 * (2 + z + np.exp(z) * (z - 2)) / z**3,
                (-4 - 3 * z - z**2 + np.exp(z) * (4 - z)) / z**3,
            )
        )

    def _slope(self, modes: Modes, t: float) -> Modes:
        self.states[self.used] = np.fft.irfft(modes[self.variables] * self.factors, self.sites)
        return np.fft.rfft(evaluate_along(self.program, t, self.states))

    def advance(self, values: Array, time: float, steps: int) -> Array:
        """Return the values, of every variable in turn, so many steps after that time."""
        v = np.fft.rfft(values.reshape(-1, self.sites))
        h = self.step
        for t in time + h * np.arange(steps):
            now = self._slope(v, t)
            decayed = self.half * v
            a = decayed + self.midway * now
            at_a = self._slope(a, t + h / 2)
            at_b = self._slope(decayed + self.midway * at_a, t + h / 2)
            at_c = self._slope(self.half * a + self.midway * (2 * at_b - now), t + h)
            v = self.whole * v + self.first * now + self.middle * (at_a + at_b) + self.last * at_c
        return np.fft.irfft(v, self.sites).ravel()
