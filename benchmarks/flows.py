"""The default searches on twenty chaotic flows, beside an echo state network from ReservoirPy.

    python benchmarks/flows.py [--figure flows.png] [--noise 0.01] [--first]

Every model is tuned on the 2,000 training samples alone. Its figure is the median valid time of 20
starts, in Lyapunov times. A flow whose estimated exponent shows no chaos is left out.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from bench import CONFIG, Starts
from reservoirpy.nodes import Reservoir
from scipy.linalg import svd
from threadpoolctl import threadpool_limits

from kernel_ngrc.config.root import load_config
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.report.figures.style import COLOURS, TRUTH, WIDTH, legend, new_figure
from kernel_ngrc.selection.cross_validation import cross_validate
from kernel_ngrc.selection.defaults import FINALISTS, MODELS, default_space, searches
from kernel_ngrc.selection.profile import Profile
from kernel_ngrc.selection.recommendation import recommend
from kernel_ngrc.selection.scores import Scorer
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


def valid_times(name: str, noise: float, first: bool) -> dict[str, float]:
    """`Auto`'s own steps, which keep each search's winner for a row of its own."""
    threadpool_limits(1)
    source = SYSTEMS[name].source
    columns = list(source.equations)[:1] if first else None
    system = SYSTEMS[name].model_copy(update={"noise": noise, "columns": columns})
    if (exponent := source.lyapunov()) is None:
        print(f"{system.label}: not chaotic", flush=True)
        return {}
    data, scorer = system.dataset(source.record()), Scorer("horizons")
    starts, (test,) = Starts(data, exponent), data.tests
    profile = Profile(training := TrainingData.of(data.training_set()))
    outcomes = {
        model: cross_validate(training, default_space(model, profile), scorer, keep=FINALISTS)
        for model in searches(data.roles)
    }
    found = recommend(training, list(outcomes.values()), scorer)
    times = {"auto": starts.valid_time(found.ensemble)}
    for model in [*MODELS, "linear", "analogue"]:
        leader = outcomes[model].leader
        times[model] = starts.valid_time(leader.fitted_) if leader else 0.0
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
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        work = partial(valid_times, noise=options.noise, first=options.first)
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
