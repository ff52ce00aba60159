"""Two plain forecasts that any model should beat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.corpus.measures import Answer
from benchmarks.corpus.problem import Array, Problem, Question, spread_of

ORDERS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
ROWS_A_WEIGHT = 10  # at least, in all but the first order
RIDGE = 1e-6  # on standardised rows. It only keeps the equations solvable
NEIGHBOURS = 8


class Autoregression:
    """A linear model of the last rows and their drivers, fed back. AIC chooses how many rows."""

    def __init__(self, problem: Problem) -> None:
        series, drivers = problem.training
        rows = series if drivers is None else np.hstack([series, drivers])
        self.mean, self.spread, self.fed = rows.mean(axis=0), spread_of(rows), series.shape[1]
        standard, most = (rows - self.mean) / self.spread, len(rows) / rows.shape[1] / ROWS_A_WEIGHT
        fits = {own: self._fit(standard, own) for own in ORDERS if own == 1 or own <= most}
        self.order = min(fits, key=lambda order: fits[order][0])
        self.weights = fits[self.order][1]

    def _inputs(self, rows: Array) -> Array:
        """Put each row of the series beside the next drivers, which may act at once."""
        return np.hstack([rows[:-1, : self.fed], rows[1:, self.fed :]])

    def _fit(self, rows: Array, order: int) -> tuple[float, Array]:
        """Return the AIC for each row, and the weights."""
        windows = sliding_window_view(self._inputs(rows), order, axis=0).transpose(0, 2, 1)
        features = np.c_[np.ones(len(windows)), windows.reshape(len(windows), -1)]
        targets = rows[order:, : self.fed]
        gram = features.T @ features + RIDGE * np.eye(features.shape[1])
        weights = np.linalg.solve(gram, features.T @ targets)
        errors = targets - features @ weights
        volume = np.linalg.slogdet(errors.T @ errors / len(errors))[1]
        return volume + 2 * weights.size / len(errors), weights

    def answer(self, question: Question) -> Answer:
        history, steps, drivers = question
        rows = np.vstack([history, np.zeros((steps, self.fed))])
        if drivers is not None:
            rows = np.hstack([rows, drivers])
        rows = (rows - self.mean) / self.spread
        # A history that is shorter than the window is taken to follow a rest at its first row.
        rows = np.pad(rows, [(self.order, 0), (0, 0)], "edge")[-steps - self.order :]
        inputs = np.vstack([self._inputs(rows), rows[-1]])
        for row in range(self.order, len(inputs)):
            window = inputs[row - self.order : row].ravel()
            inputs[row, : self.fed] = self.weights[0] + window @ self.weights[1:]
        return Answer((inputs[self.order :] * self.spread + self.mean)[:, : self.fed])


class Analogues:
    """The mean of what followed the eight closest earlier windows, of half a horizon each.

    Two of them may overlap by less than half, or else all eight would be one event.
    """

    def __init__(self, problem: Problem) -> None:
        self.spread = spread_of(problem.training.series)

    def answer(self, question: Question) -> Answer:
        history, steps, _ = question
        width = min(steps // 2 + 1, len(history) - steps)
        standard = history / self.spread
        windows = sliding_window_view(standard[:-steps], width, axis=0)
        distances = ((windows - standard[-width:].T) ** 2).sum(axis=(1, 2))
        sequels = []
        while len(sequels) < NEIGHBOURS and np.isfinite(distances).any():
            closest = int(distances.argmin())
            sequels.append(history[closest + width :][:steps])
            distances[max(0, closest - width // 2) : closest + width // 2 + 1] = np.inf
        return Answer(np.mean(sequels, axis=0))
