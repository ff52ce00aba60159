"""`Auto` on Lorenz seen through noise, beside the same filter with the true equations.

    python benchmarks/noise.py

The data are those of config/examples/lorenz_noisy.yaml. A figure is the median valid time of 20
starts against the clean series, in Lyapunov times. Each forecast starts from a noisy history.
"""

from dataclasses import replace

import numpy as np
from bench import CONFIG, Starts

from kernel_ngrc import NGRC, Auto, limits
from kernel_ngrc.config.root import load_config
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.recurrences.filtered import Filtered
from kernel_ngrc.sources.base import Source

DEGREE, STATES = 6, 2000  # of a polynomial that stands in for the equations' map
SHARES = [10.0**-power for power in range(1, 9)]  # of the process noise in the observations'


def true_filter(source: Source, data: TrainingSet, noise: float) -> Fit:
    """Build a filter that knows the noise's size, and takes its map from the equations.

    Those start well off the attractor, as a filter's states may. Like the fitted filter, it takes
    the process noise with which it predicts the training data best.
    """
    (seen,), random = data.paths, np.random.default_rng(0)
    states = random.choice(seen, STATES) + random.normal(0, 0.3, (STATES, 3)) * data.series.std
    initial = [dict(zip(source.equations, state, strict=True)) for state in states.tolist()]
    keys = source.model_dump() | {"initial": initial, "samples": limits.LEAST_ROWS, "discard": 0}
    steps = source.model_validate(keys).record()
    model = NGRC(delays=1, degree=DEGREE, ridge=0, normalize="standard", increments=False)
    exact = model.fit([step.values[:2] for step in steps]).fitted_
    core = exact.model
    weights, bias, _, shift, scale, *_ = core.readout
    law, variance = (
        np.c_[bias - shift, weights] / scale[:, None],
        (noise * data.series.std / scale) ** 2,
    )
    filters = [
        Filtered(**vars(core.basis), law=law, noise=variance, process=share * variance.mean())
        for share in SHARES
    ]
    best = min(filters, key=lambda basis: basis.misses(core.admit(seen))[0].sum())
    return replace(exact, model=replace(core, basis=best))


def main() -> None:
    config = load_config([CONFIG.parent / "examples/lorenz_noisy.yaml"], {}, CONFIG)
    (system,) = config.systems.values()
    recordings, exponent = system.source.record(), system.source.lyapunov()
    for noise in (0.01, 0.1):
        data = system.model_copy(update={"noise": noise}).dataset(recordings)
        starts, training = Starts(data, exponent), data.training_set()
        models = {
            "Auto": Auto().fit_prepared(training).fitted_,
            "NG-RC": Auto(estimator=NGRC()).fit_prepared(training).fitted_,
            "the true equations": true_filter(system.source, training, noise),
        }
        listed = (f"{name} {starts.valid_time(model):.2f}" for name, model in models.items())
        print(f"{noise:.0%} noise:", ", ".join(listed), flush=True)


if __name__ == "__main__":
    main()
