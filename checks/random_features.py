"""The user's own model in study.yaml: a regression on random features of the last row."""

import numpy as np
from numpy.typing import NDArray


class RandomFeatures:
    def __init__(self, count: int = 50, seed: int = 0) -> None:
        self.count, self.seed = count, seed

    def _features(self, rows: NDArray) -> NDArray:
        return np.tanh(rows @ self.weights + self.bias)

    def fit(self, series: NDArray) -> None:
        random = np.random.default_rng(self.seed)
        self.weights = random.normal(size=(series.shape[1], self.count)) / (5 * series.std())
        self.bias = random.normal(size=self.count)
        self.readout = np.linalg.lstsq(self._features(series[:-1]), np.diff(series, axis=0))[0]

    def predict(self, inputs: NDArray, history: NDArray) -> NDArray:
        return inputs + self._features(inputs) @ self.readout
