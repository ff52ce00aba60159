"""Whether `Auto` foresees what a system does at values of a parameter that it has not seen.

    python benchmarks/tipping.py food_chain   # its tipping point, in ten draws
    python benchmarks/tipping.py doublings    # the period doublings of Rössler's system

The food chain follows Kong, Fan, Grebogi and Lai (2021). Its tipping point is the least K at which
P falls below 0.4 within 10,000 steps, from any of five states at K = 0.99.
"""

import argparse
import warnings

import numpy as np
from bench import CONFIG, use_one_thread

from kernel_ngrc import Auto
from kernel_ngrc.analysis.sweep import Diagram, Known, learned_diagram, sweep
from kernel_ngrc.config.root import load_config
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.models.members import long_runner
from kernel_ngrc.sources.simulated import ODE
from kernel_ngrc.sources.simulation import true_run

TRAINED, TRUE_TIP, DRAWS = [0.97, 0.98, 0.99], 0.9998, 10
ROSSLER = {
    "kind": "ode",
    "equations": {"x": "-y - z", "y": "x + 0.1*y", "z": "0.1 + z*(x - c)"},
    "initial": {"x": 1, "y": 1, "z": 0},
    **{"step": 0.01, "every": 20, "discard": 50_000, "samples": 3000},
}


def diagram(model: Auto, runs: list[Array], trained: list[float], values: Array) -> Diagram:
    """Sweep a model as the workflow does."""
    start = Trajectory(runs[1], np.full((len(runs[1]), 1), trained[1]), True)
    return learned_diagram(long_runner(model.fitted_), Known.of(runs), start, 0, values.tolist())


def surviving_run(source: ODE, capacity: float, random: np.random.Generator) -> Array:
    while True:
        initial = dict(zip("RCP", random.uniform([0.6, 0.15, 0.3], [1, 0.55, 0.8]), strict=True))
        run = source.changed(parameters={"K": capacity}, initial=initial, discard=0, samples=5200)
        if (values := run.record()[0].values)[:, 2].min() >= 0.5:
            return values[2000:]


def collapse(model: Auto, run: Array) -> float:
    """Find the tipping point by the protocol, from `Auto`'s own forecasts."""
    for capacity in np.arange(0.9978, 1.003, 0.0002):
        for start in range(640, 3201, 640):
            if model.forecast(10_000, run[:start], drivers=capacity)[:, 2].min() < 0.4:
                return capacity
    return np.nan


def food_chain() -> None:
    (system,) = load_config(
        [CONFIG.parent / "examples/food_chain.yaml"], {}, CONFIG
    ).systems.values()
    tips = []
    for seed in range(DRAWS):
        random = np.random.default_rng(seed)
        runs = [surviving_run(system.source, capacity, random) for capacity in TRAINED]
        model = Auto().fit(runs, drivers=TRAINED)
        swept = diagram(model, runs, TRAINED, np.linspace(0.98, 1.01, 16)).tips
        tipped = [own.value for own in swept if own.regime == "leaves"]
        tips.append([collapse(model, runs[-1]), min(tipped, default=np.nan)])
        print(f"  by the protocol {tips[-1][0]:.4f}, by the sweep {tips[-1][1]:.4f}", flush=True)
    close = (np.abs(np.array(tips) - TRUE_TIP) <= 0.001).sum(axis=0)
    print(f"Within 0.001 of {TRUE_TIP}: {close[0]} and {close[1]} of {DRAWS}")


def first_periods(found: Diagram) -> str:
    firsts = (
        min((o.value for o in found.outcomes if o.cycle == n), default=np.nan) for n in (2, 4, 8)
    )
    chaos = min((own.value for own in found.outcomes if own.regime == "chaotic"), default=np.nan)
    return f"periods 2, 4 and 8 from {np.round(list(firsts), 2)}, and chaos from {chaos:.2f}"


def doublings() -> None:
    """Train in the chaotic range alone, or on cycles alone, and sweep through the doublings."""
    values = np.linspace(4, 10, 121)
    system = ODE.model_validate(ROSSLER | {"parameters": {"c": 7.0}})
    known = Known.of([system.record()[0].values])
    true = sweep(true_run(system, "c", list("xyz")), known, 7.0, system.settled(), values.tolist())
    print(f"The equations: {first_periods(true)}")
    for trained in ([9.0, 9.5, 10.0], [4.5, 6.0, 7.5]):
        runs = [system.at({"c": c}).record()[0].values for c in trained]
        found = diagram(Auto().fit(runs, drivers=trained), runs, trained, values)
        pairs = zip(found.outcomes, true.outcomes, strict=True)
        alike = sum((a.regime, a.cycle) == (b.regime, b.cycle) for a, b in pairs)
        print(f"From c = {trained}: {first_periods(found)}. Alike at {alike} of {len(values)}")


def main() -> None:
    parts = {part.__name__: part for part in (food_chain, doublings)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    part = parts[parser.parse_args().part]
    use_one_thread()
    warnings.simplefilter("ignore")
    part()


if __name__ == "__main__":
    main()
