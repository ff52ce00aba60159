"""A model in the loop, beside ReservoirPy's NVAR with its RLS; and what a prior adds to 40 rows."""

import warnings
from functools import partial

import numpy as np
from bench import best_time, paper_series, use_one_thread
from reservoirpy.nodes import NVAR, RLS

from kernel_ngrc import NGRC, Auto
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.estimators.baselines import PriorAlone
from kernel_ngrc.estimators.forecaster import Forecaster

CALLS = 500
STEP, EXPONENT = 0.02, 0.906


def steps(series: Array) -> None:
    rows, model = series[1000 : 1000 + CALLS], NGRC(delays=2).fit(series[:1000])
    live, features, readout = model.start(), NVAR(delay=2, order=2), RLS()
    readout.partial_fit(features.run(series[:999]), np.diff(series[:1000], axis=0))

    def ours() -> None:
        for row in rows:
            live.observe(row)
            live.forecast(1)

    def theirs() -> None:
        for row in rows:
            row + readout.step(features.step(row))

    def our_updates(size: int) -> None:
        for block in np.split(rows, CALLS // size):
            model.partial_fit(block)
        model.forecast(1)  # which applies any rows that still wait

    def updates_in_use() -> None:
        for row in rows:
            model.partial_fit(row).forecast(1)

    def their_updates(size: int) -> None:
        for block in np.split(rows, CALLS // size):
            readout.partial_fit(features.run(block), block)

    def show(name: str, *works: object) -> None:
        first, second = (1e6 * best_time(work, 7) / CALLS for work in works)  # type: ignore[arg-type]
        print(f"{name}: {first:.1f} us a row, against {second:.1f}")

    show("observe and forecast(1)", ours, theirs)
    for size in (1, 100):
        show(f"partial_fit of {size}", partial(our_updates, size), partial(their_updates, size))
    show("partial_fit of 1, and a forecast", updates_in_use, partial(their_updates, 1))
    model.partial_fit(np.resize(series, (1_000_000, 3)))
    show("partial_fit of 1, after a million", partial(our_updates, 1), partial(their_updates, 1))


def lorenz(rho: float) -> dict[str, object]:
    equations = {"x": "10*(y - x)", "y": f"x*({rho} - z) - y", "z": "x*y - 8/3*z"}
    return {"equations": equations, "step": STEP}


def valid_time(model: Forecaster, series: Array, first: int) -> float:
    """Fit 40 rows, and take the median over ten later starts all over the attractor."""
    model.fit(series[first : first + 40])
    spread, lasted = np.sqrt(series.var(axis=0).sum()), []
    for start in range(3000, 6000, 300):
        errors = model.forecast(1500, series[start - 40 : start]) - series[start : start + 1500]
        lasted.append(np.r_[~(np.linalg.norm(errors, axis=1) < 0.2 * spread), True].argmax())
    return float(np.median(lasted) * STEP * EXPONENT)


def priors(series: Array) -> None:
    useless = {"equations": {"x": "z", "y": "-3*y", "z": "sin(x)"}, "step": STEP}
    models = {
        "The prior alone": PriorAlone(prior=lorenz(26)),
        "NG-RC": NGRC(delays=1),
        "NG-RC with the prior": NGRC(delays=1, prior=lorenz(26)),
        "Auto": Auto(),
        "Auto with the prior": Auto(prior=lorenz(26)),
        "Auto with a useless prior": Auto(prior=useless),
    }
    for name, model in models.items():
        times = [valid_time(model, series, first) for first in range(200, 2700, 500)]
        print(f"{name}: {np.median(times):.1f} Lyapunov times, of {np.round(times, 1)}")


def main() -> None:
    use_one_thread()
    series = np.ascontiguousarray(paper_series("lorenz", 32_000)[::4])
    steps(series)
    warnings.simplefilter("ignore")  # most starts lie far from 40 rows
    priors(series)


if __name__ == "__main__":
    main()
