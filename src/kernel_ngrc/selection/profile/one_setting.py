"""What data with parameters are like at one value of those, where no model need extrapolate."""

from collections import Counter
from dataclasses import replace
from math import inf

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.estimators import GaussianKernel
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.profile.probes import ENOUGH_ROWS, ROUGH, probe_errors, probe_fits
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import Fold, TrainingData


def plain_fold(data: TrainingData) -> Fold:
    """Return a fold that is scored at parameters which it has fitted."""
    whole = data.whole
    if not whole.roles.parameters:
        return data.folds[-1]
    rows = Counter[tuple[float, ...]]()
    for trajectory in whole.trajectories:
        rows[trajectory.setting] += len(trajectory)
    ((setting, count),) = rows.most_common(1)
    if count >= 2 * ENOUGH_ROWS:  # or else all the trajectories are probed together
        alike = [trajectory for trajectory in whole.trajectories if trajectory.setting == setting]
        whole = TrainingSet.of(alike, labels=whole.labels)
    return TrainingData.of(replace(whole, warmup=None), kind="rolling").folds[-1]


def state_rows(fold: Fold, reach: float, increments: bool) -> float:
    """Count the fewest rows that hold the system's state. It is infinite if none clearly do.

    A longer window shows the parameters too. A model that reads them from there validates well,
    and then ignores the values that it is given.
    """

    def error(delays: int) -> float:
        model = GaussianKernel(delays=delays, gamma=0.3, landmarks=200, parameter_scale=0.1)
        fits = probe_fits(model, [1e-12, 1e-9, 1e-6, 1e-3], fold, increments)
        return min(probe_errors(fits, fold, Scorer("horizons", starts=4)))

    tried = [delays for delays in (1, 2, 4, 8) if delays == 1 or delays <= reach]
    errors = run_each(error, tried)
    bound = min(ROUGH, 3 * min(errors) ** 0.5)  # more rows help a little, even then
    return next(
        (delays for delays, found in zip(tried, errors, strict=True) if found <= bound), inf
    )
