"""The default searches on twenty chaotic flows, beside an echo state network from ReservoirPy.

    python benchmarks/flows.py [figure.png]

Every model is tuned on the 2,000 training samples alone. Its figure is the median valid time of 20
starts, in Lyapunov times. A flow whose estimated exponent shows no chaos is left out.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from math import ceil
from pathlib import Path

import numpy as np
from bench import CONFIG
from reservoirpy.nodes import Reservoir
from scipy.linalg import svd
from threadpoolctl import threadpool_limits

from kernel_ngrc.config.root import load_config
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.metrics.valid_time import relative_errors, spread_starts, valid_steps
from kernel_ngrc.report.figures.style import COLOURS, TRUTH, WIDTH, legend, new_figure
from kernel_ngrc.selection.choice import choose
from kernel_ngrc.selection.cross_validation import cross_validate
from kernel_ngrc.selection.defaults import MODELS, default_space
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import TrainingData

SYSTEMS = load_config([Path(__file__).with_suffix(".yaml")], {}, CONFIG).systems
SHOWN = {
    "auto": ("Validation winner", {"marker": "o", "ms": 8, "mfc": "none", "color": TRUTH}),
    "volterra": ("Volterra", {"marker": "o", "color": COLOURS[2]}),
    "gaussian": ("Gaussian", {"marker": "s", "color": COLOURS[3]}),
    "ngrc": ("NG-RC", {"marker": "D", "color": COLOURS[0]}),
    "esn": ("Echo state network", {"marker": "^", "color": COLOURS[1]}),
    "analogue": ("Analogue", {"marker": "x", "color": "0.5"}),
}
UNITS, WASHOUT = 500, 100
RESERVOIRS = list(product([0.03, 0.3, 0.8], [0.05, 0.15, 0.5]))  # spectral radius, input scaling
RIDGES = [10.0**power for power in range(-24, -3, 4)]

Forecaster = Callable[[Array, Array, int], Array]  # from a series, starts in it, and the steps


def echo_state_networks(training: Array, radius: float, scaling: float) -> list[Forecaster]:
    """One for each ridge. The readout learns increments by SVD, so rounding does not limit it."""
    mean, std = training.mean(axis=0), training.std(axis=0)
    z, bias = (training - mean) / std, np.random.default_rng(0).uniform(-1, 1, UNITS)
    node = Reservoir(
        UNITS,
        sr=radius,
        input_scaling=scaling,
        bias=bias,
        seed=0,
        input_connectivity=1.0,
        rc_connectivity=0.02,
    )
    states, steps = node.run(z[:-1])[WASHOUT:], np.diff(z, axis=0)[WASHOUT:]
    left, values, right = svd(states - states.mean(axis=0), full_matrices=False)

    def forecaster(ridge: float) -> Forecaster:
        weights = right.T * (values / (values**2 + ridge)) @ (left.T @ (steps - steps.mean(axis=0)))
        offset = steps.mean(axis=0) - states.mean(axis=0) @ weights

        def forecast(series: Array, starts: Array, horizon: int) -> Array:
            """ReservoirPy's update, for all the starts at once."""
            state, paths = np.zeros((UNITS, len(starts))), []
            for t in range(-WASHOUT, horizon - 1):
                value = paths[-1] if t >= 0 else (series[starts + t] - mean) / std
                state = np.tanh(node.W @ state + node.Win @ value.T + bias[:, None])
                paths += [value + state.T @ weights + offset] * (t >= -1)
            return np.stack(paths, axis=1) * std + mean

        return forecast

    return list(map(forecaster, RIDGES))


def tuned_echo_state_network(training: Array) -> Forecaster:
    """By the mean log error of ten forecasts in the last eighth of the training data."""
    cut = len(training) * 7 // 8
    starts, horizon = spread_starts([len(training) - cut], 10)
    truth, scores = training[cut + starts[:, None] + np.arange(horizon)], {}
    for settings in RESERVOIRS:
        for index, forecast in enumerate(echo_state_networks(training[:cut], *settings)):
            errors = (forecast(training, cut + starts, horizon) - truth) / training.std(axis=0)
            scores[settings, index] = np.log((errors**2).mean(axis=(0, 2))).mean()
    settings, index = min(scores, key=scores.get)
    return echo_state_networks(training, *settings)[index]


def valid_times(name: str) -> dict[str, float]:
    threadpool_limits(1)
    system = SYSTEMS[name]
    data, exponent = system.dataset(system.source.record()), system.source.lyapunov()
    if exponent is None:
        print(f"{system.label}: not chaotic", flush=True)
        return {}
    per_step, (test,) = exponent * data.clock.step, data.tests
    starts, horizon = spread_starts(data.lengths, 20, min(ceil(50 / per_step), test.steps // 2))
    truth = data.truth[starts[:, None] + np.arange(horizon)]

    def median(paths: Array) -> float:
        errors = relative_errors(truth, paths, "spread", data.truth.std(axis=0))
        return float(np.median(valid_steps(errors, 0.2)) * per_step)

    training, times, records = TrainingData.of(data.training_set()), {}, []
    for model in [*MODELS, "analogue"]:
        record, leader = cross_validate(
            training, default_space(model, training), Scorer("horizons")
        )
        runs = (leader.fitted_.run(data.at(start, horizon)) for start in starts)
        times[model] = median(np.array(list(runs))) if leader else 0.0
        records += [record] * (model in MODELS)
    times["auto"] = times[winner := choose(records)[1]["estimator"]]
    network = tuned_echo_state_network(test.past.series)
    times["esn"] = median(network(test.trajectory.series, test.start + starts, horizon))
    listed = ", ".join(f"{model} {time:.1f}" for model, time in times.items())
    print(f"{system.label}: exponent {exponent:.3g}, {listed}; {winner} won", flush=True)
    return times


def draw(times: dict[str, dict[str, float]], path: str) -> None:
    figure = new_figure(WIDTH, 0.19 * len(times) + 1)
    axes = figure.subplots()
    styles = {label: {"ms": 4, "linestyle": "none"} | style for label, style in SHOWN.values()}
    for model, (label, _) in SHOWN.items():
        axes.plot([row[model] for row in times.values()], list(times), **styles[label])
    axes.set(xlabel="Median valid time of 20 starts (Lyapunov times)", xlim=(0, None))
    axes.set_ylim(len(times) - 0.4, -0.6)
    axes.grid(axis="y", color="0.92")
    axes.get_yticklabels()[-1].set_fontweight("bold")
    legend(figure, styles)
    figure.savefig(path, dpi=200)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        found = zip(SYSTEMS.values(), pool.map(valid_times, SYSTEMS), strict=True)
        times = {system.label: row for system, row in found if row}
    rows = sorted(times.items(), key=lambda item: -item[1]["auto"])
    medians = {model: float(np.median([row[model] for _, row in rows])) for model in rows[0][1]}
    print(f"Medians of {len(rows)}:", ", ".join(f"{m} {time:.1f}" for m, time in medians.items()))
    if sys.argv[1:]:
        draw(dict(rows) | {"Median": medians}, sys.argv[1])


if __name__ == "__main__":
    main()
