"""ReservoirPy's echo state network as a model of your own. Needs `pip install reservoirpy`."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from reservoirpy.nodes import Reservoir, Ridge

WASHOUT = 50  # rows that only fill the reservoir's memory


class EchoState:
    """Learns the step to the next row of one series, from the state of a random reservoir."""

    def __init__(
        self,
        units: int = 300,
        sr: float = 0.3,
        scaling: float = 0.2,
        ridge: float = 1e-10,
        seed: int = 0,
    ) -> None:
        bias = np.random.default_rng(seed).uniform(-1, 1, units)
        self.reservoir = Reservoir(
            units, sr=sr, input_scaling=scaling, input_connectivity=1.0, bias=bias, seed=seed
        )
        self.readout = Ridge(ridge, solver="svd")  # so that rounding does not limit a small ridge

    def fit(self, series: NDArray) -> Self:
        self.mean, self.std = series.mean(axis=0), series.std(axis=0)
        states = self.reservoir.run((series[:-1] - self.mean) / self.std)
        self.readout.fit(states, np.diff(series, axis=0), warmup=WASHOUT)
        return self

    def predict(self, inputs: NDArray, history: NDArray) -> NDArray:
        """Forecast the row after each of `inputs`, which follow `history`."""
        self.reservoir.reset()
        states = self.reservoir.run(
            (np.vstack([history[-WASHOUT:], inputs]) - self.mean) / self.std
        )
        return inputs + self.readout.run(states[-len(inputs) :])

    def forecast(self, steps: int, history: NDArray) -> NDArray:
        path = [self.predict(history[-1:], history[:-1])[0]]
        while len(path) < steps:
            state = self.reservoir.step((path[-1] - self.mean) / self.std)
            path.append(path[-1] + self.readout.step(state))
        return np.array(path)
