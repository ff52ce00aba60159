"""Our search beside refitting scikit-learn's KernelRidge for each candidate and fold.

The sub-grid is of the paper's Mackey-Glass polynomial search. Both sides stop a forecast that blows
up. Where Cholesky fails, KernelRidge falls back on a far slower solver, so a second ratio counts
each such fit at the time of an ordinary one.

The best scores are compared. Our time includes the check of stability, which may then pass that
candidate over, and which the peer does not have.
"""

import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from bench import paper_system, use_one_thread
from sklearn.kernel_ridge import KernelRidge

from kernel_ngrc import PolynomialKernel
from kernel_ngrc.selection.folds import Fold, TrainingData
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.spelled_out import search
from kernel_ngrc.selection.trials import Record, expand

GRID = {"delays": [17, 57], "degree": [2, 4, 6], "ridge": [10.0**p for p in range(-8, 0)]}
FIT_SECONDS: dict[bool, list[float]] = {False: [], True: []}  # by whether the peer fell back


def sklearn_score(fold: Fold, delays: int, degree: int, ridge: float) -> float:
    series = fold.training[0].series[:, 0]
    low, span = series.min(), np.ptp(series)
    z = (series - low) / span
    windows = np.lib.stride_tricks.sliding_window_view(z[:-1], delays)
    with warnings.catch_warnings(record=True, action="always") as caught:
        begin = time.perf_counter()
        peer = KernelRidge(ridge, kernel="poly", degree=degree, gamma=1).fit(windows, z[delays:])
    fell_back = any("Singular matrix" in str(warning.message) for warning in caught)
    FIT_SECONDS[fell_back].append(time.perf_counter() - begin)
    path = list(z[-delays:])
    for _ in fold.truth:
        path.append(peer.predict([path[-delays:]])[0])
        if not abs(path[-1]) < 1e6:
            return np.inf
    return float(np.mean((np.array(path[delays:]) * span + low - fold.truth[:, 0]) ** 2))


def main() -> None:
    use_one_thread()
    system, candidates = paper_system("mackey_glass"), expand([GRID])
    training = system.dataset(system.source.record()).training_set()
    data = TrainingData.of(training, **system.folds.model_dump())
    common = {"increments": False, "intercept": False}
    build = partial(PolynomialKernel, **common)
    for degree in (1, 7):  # load the compiled code
        build(degree=degree, ridge=1).fit(training.trajectories[0].series[:200]).forecast(1)

    def ours(prune: bool) -> list[Any]:
        record = Record.of(PolynomialKernel, common, candidates)
        search(record, data, Scorer(), prune=prune)
        scores = (trial.fold_scores for trial in record.trials)
        return [np.mean(own) if len(own) == len(data.folds) else np.inf for own in scores]

    def theirs() -> list[Any]:
        with warnings.catch_warnings(action="ignore"):
            return [np.mean([sklearn_score(f, **c) for f in data.folds]) for c in candidates]

    seconds = {}
    contestants = {"pruned": partial(ours, True), "unpruned": partial(ours, False), "peer": theirs}
    for name, run in contestants.items():
        begin = time.perf_counter()
        scores = run()
        seconds[name], best = time.perf_counter() - begin, int(np.argmin(scores))
        print(f"{name}: {seconds[name]:.1f} s, best {candidates[best]}, score {scores[best]:.3g}")
    excess = sum(FIT_SECONDS[True]) - len(FIT_SECONDS[True]) * np.median(FIT_SECONDS[False])
    plain, strict = np.array([seconds["peer"], seconds["peer"] - excess]) / seconds["pruned"]
    print(f"{len(candidates)} candidates: {plain:.0f} times faster, {strict:.0f} without fallbacks")


if __name__ == "__main__":
    main()
