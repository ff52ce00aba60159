"""`LocalNGRC`: a step's time against the number of sites, and Lorenz-96 from another integrator.

    python benchmarks/lattice.py

The data are those of config/examples/lorenz96_ring.yaml. Mandal and Gottwald's come from SciPy's
`odeint`, which is LSODA at the tolerance used here.
"""

from functools import partial
from math import ceil

import numpy as np
from bench import CONFIG, best_time, steps_valid, use_one_thread

from kernel_ngrc import Auto, LocalNGRC
from kernel_ngrc.config.root import load_config
from kernel_ngrc.data.arrays import Array

(SYSTEM,) = load_config(
    [CONFIG.parent / "examples/lorenz96_ring.yaml"], {}, CONFIG
).systems.values()
TRAINING, STEPS = 10_000, 200


def simulate(**changes: object) -> Array:
    source = SYSTEM.source
    return source.model_validate(source.model_dump() | changes).record()[0].values


def growth() -> None:
    """Time one model, trained on 40 sites, on rings of several sizes."""
    model = LocalNGRC(neighbours=[6, 3], degree=4, ridge=0).fit(simulate(samples=2000))
    first = None
    for sites in (40, 400, 4000):
        field = simulate(sites=sites, samples=1 + STEPS)
        forecast = partial(model.forecast, STEPS, field[:1])
        error = np.sqrt(np.mean((forecast() - field[1:]) ** 2)) / field.std()
        each = best_time(forecast) / STEPS / sites
        first = first or each
        print(
            f"{sites} sites: {1e6 * each * sites:.0f} us a step, {each / first:.2f} times the "
            f"first's for each site. Error over {STEPS} steps {error:.1g}"
        )


def other_integrator() -> None:
    field, rate = simulate(integrator="LSODA", tolerance=1.49e-8), SYSTEM.source.lyapunov()
    model, per_step = Auto(estimator=LocalNGRC()).fit(field[:TRAINING]), rate * SYSTEM.source.step
    valid = steps_valid(model, field, TRAINING, ceil(30 / per_step), threshold=0.5)
    print(f"LSODA: mean valid time {valid.mean() * per_step:.1f}, {model.best_estimator_}")


if __name__ == "__main__":
    use_one_thread()
    growth()
    other_integrator()
