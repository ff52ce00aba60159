"""The default searches on twenty chaotic flows, beside an echo state network from ReservoirPy.

    python benchmarks/flows.py [--figure flows.png] [--noise 0.01] [--first] [--effort quick]

Every model is tuned on the 2,000 training samples alone. Its figure is the median valid time of 20
starts, in Lyapunov times. A flow whose estimated exponent shows no chaos is left out.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from functools import partial
from itertools import product
from pathlib import Path
from typing import get_args

import numpy as np
from bench import CONFIG, Starts
from reservoirpy.nodes import Reservoir
from scipy.linalg import svd
from threadpoolctl import threadpool_limits

from kernel_ngrc.config.root import load_config
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import FitError
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.report.figures.style import COLOURS, TRUTH, WIDTH, legend, new_figure
from kernel_ngrc.selection.defaults import defaults
from kernel_ngrc.selection.effort import Effort
from kernel_ngrc.selection.profile import measure_profile
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.stages import Stages
from kernel_ngrc.selection.training_data import TrainingData

SYSTEMS = load_config([Path(__file__).with_suffix(".yaml")], {}, CONFIG).systems
SHOWN = {
    "auto": ("Auto", {"marker": "o", "ms": 8, "mfc": "none", "color": TRUTH}),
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
    """Fit one network for each ridge. SVD learns its increments, so rounding does not limit it."""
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
            """Apply ReservoirPy's update to all the starts at once."""
            state, paths = np.zeros((UNITS, len(starts))), []
            for t in range(-WASHOUT, horizon - 1):
                value = paths[-1] if t >= 0 else (series[starts + t] - mean) / std
                state = np.tanh(node.W @ state + node.Win @ value.T + bias[:, None])
                if t >= -1:
                    paths.append(value + state.T @ weights + offset)
            return np.stack(paths, axis=1) * std + mean

        return forecast

    return list(map(forecaster, RIDGES))


def tuned_echo_state_network(training: Array) -> Forecaster:
    """Choose by the mean log error of ten forecasts in the last eighth of the training data."""
    cut = len(training) * 7 // 8
    starts, horizon = spread_starts([len(training) - cut], 10)
    truth, scores = training[cut + starts[:, None] + np.arange(horizon)], {}
    for settings in RESERVOIRS:
        for index, forecast in enumerate(echo_state_networks(training[:cut], *settings)):
            errors = (forecast(training, cut + starts, horizon) - truth) / training.std(axis=0)
            scores[settings, index] = np.log((errors**2).mean(axis=(0, 2))).mean()
    settings, index = min(scores, key=scores.get)
    return echo_state_networks(training, *settings)[index]


def valid_times(name: str, noise: float, first: bool, effort: Effort) -> dict[str, float]:
    """Run the workflow's stages, which give `auto` and the winner of each default row."""
    threadpool_limits(1)
    source = SYSTEMS[name].source
    columns = list(source.equations)[:1] if first else None
    system = SYSTEMS[name].model_copy(update={"noise": noise, "columns": columns})
    if (exponent := source.lyapunov()) is None:
        print(f"{system.label}: not chaotic", flush=True)
        return {}
    data = system.dataset(source.record())
    starts, (test,) = Starts(data, exponent), data.tests
    training = TrainingData.of(data.training_set())
    stages = Stages(training, measure_profile(training), Scorer("horizons"), effort)
    entries = [entry for entry in defaults(data.roles).values() if entry.searched]
    records = stages.screen([entry.space(stages.profile, training) for entry in entries])
    rows = [deepcopy(own) for own, entry in zip(records, entries, strict=True) if entry.row]
    stages.validate(records)
    found = stages.recommendation(records)
    times = {"auto": starts.valid_time(found.ensemble)}
    for record in rows:
        stages.validate([record])
        try:
            times[record.name] = starts.valid_time(stages.winner(record).fitted_)
        except FitError:
            times[record.name] = 0.0
    times["best row"] = max(time for model, time in times.items() if model != "auto")
    if not (noise or first):  # the network's grid is for clean data, fully observed
        network = tuned_echo_state_network(test.past.series)
        paths = network(test.trajectory.series, test.start + starts.rows, starts.horizon)
        times["esn"] = starts.median(paths)
    listed = ", ".join(f"{model} {time:.1f}" for model, time in times.items())
    print(
        f"{system.label}: exponent {exponent:.3g}, {listed}. {found.choice['verdict']}", flush=True
    )
    return times


def draw(times: dict[str, dict[str, float]], path: str) -> None:
    figure = new_figure(WIDTH, 0.19 * len(times) + 1)
    axes = figure.subplots()
    shown = {model: entry for model, entry in SHOWN.items() if model in times["Median"]}
    styles = {label: {"ms": 4, "linestyle": "none"} | style for label, style in shown.values()}
    for model, (label, _) in shown.items():
        axes.plot([row[model] for row in times.values()], list(times), **styles[label])
    axes.set(xlabel="Median valid time of 20 starts (Lyapunov times)", xlim=(0, None))
    axes.set_ylim(len(times) - 0.4, -0.6)
    axes.grid(axis="y", color="0.92")
    axes.get_yticklabels()[-1].set_fontweight("bold")
    legend(figure, styles)
    figure.savefig(path, dpi=200)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--figure", help="a PNG file to draw")
    parser.add_argument("--noise", type=float, default=0.0, help="in standard deviations")
    parser.add_argument("--first", action="store_true", help="observe the first variable alone")
    parser.add_argument("--effort", choices=get_args(Effort), default="normal")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        work = partial(valid_times, noise=options.noise, first=options.first, effort=options.effort)
        found = zip(SYSTEMS.values(), pool.map(work, SYSTEMS), strict=True)
        times = {system.label: row for system, row in found if row}
    rows = sorted(times.items(), key=lambda item: -item[1]["auto"])
    medians = {model: float(np.median([row[model] for _, row in rows])) for model in rows[0][1]}
    print(f"Medians of {len(rows)}:", ", ".join(f"{m} {time:.2f}" for m, time in medians.items()))
    close = sum(row["auto"] >= 0.8 * row["best row"] for _, row in rows)
    print(f"Auto has at least 80% of the best row's valid time on {close}.")
    if options.figure:
        draw(dict(rows) | {"Median": medians}, options.figure)


if __name__ == "__main__":
    main()
