"""Each metric, against SciPy or a sum by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import wasserstein_distance, wasserstein_distance_nd

from kernel_ngrc import NGRC, VolterraKernel
from kernel_ngrc.analysis.exponents import learned_exponent
from kernel_ngrc.config.options import Metrics
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.metrics.climate import bounded_share, psde, spectrum, wasserstein
from kernel_ngrc.metrics.errors import (
    mae,
    mape,
    mdae,
    nmse,
    relative_errors,
    spread_starts,
    valid_steps,
)
from kernel_ngrc.metrics.evaluation import Evaluation, Rollouts, Timescale, Trials
from support import LOGISTIC, dataset, metrics, simulate

A, B = np.random.default_rng(0).normal(size=(2, 40, 3))


def test_w1_equals_scipy():
    assert wasserstein(A, B) == pytest.approx(wasserstein_distance_nd(A, B))
    assert wasserstein(A[:, :1], B[:, :1]) == pytest.approx(wasserstein_distance(A[:, 0], B[:, 0]))


def test_pointwise_errors_by_hand():
    truth = np.array([[0.0, 5], [2, 5], [4, 5]])
    forecast = truth + np.array([[1, 0], [-1, 0], [4, 1]])
    assert nmse(truth, forecast) == pytest.approx(18 / 8)  # the constant column has no say
    assert mae(truth, forecast) == pytest.approx(7 / 6)
    assert mdae(truth, forecast) == pytest.approx(1 / 2)
    assert mape(truth, forecast) == pytest.approx((1 / 2 + 1 + 1 / 5) / 5)  # nor has the zero


def test_psde_of_a_doubled_signal_is_three_in_each_bin():
    for bins, count in ((5, 5), (None, 9)):
        true, doubled = (spectrum([path], 16, bins)[1] for path in (A, 2 * A))
        assert psde(A, true, doubled) == pytest.approx(3 * count * 3)


def test_valid_time_is_the_first_crossing():
    truth, forecast = np.full((4, 2), [3.0, 4]), np.array([[3, 4.5], [3, 5], [3, 4], [np.nan] * 2])
    assert valid_steps(relative_errors(truth, forecast, "state", np.ones(2)), 0.2) == 1
    assert valid_steps(relative_errors(truth, forecast, "spread", np.array([6, 8])), 0.2) == 3


def test_quantiles_over_starts_and_lower_bounds():
    truth, paths = np.ones((30, 1)), np.ones((3, 10, 1))
    paths[0, 2:], paths[1, 6:] = 2, np.nan
    settings = Metrics(valid_time={"norm": "state"}).model_dump()
    trials = Trials(truth, spread_starts([30], 3, 10)[0], paths)
    rows = Trajectory.of(np.ones((31, 1)))
    test = TimedSplit(rows, 1, False, Timeline.counting(31), None, rows.drivers[:0])
    rollouts = Rollouts(Timescale(0.5, "s"), truth, trials=trials)
    run = Evaluation(Dataset([test], ["x"], []), rollouts, settings)
    assert list(trials.starts) == [0, 10, 20]
    times, bounds = zip(run.valid_time(), *map(run.valid_quantile, (0.1, 0.5, 0.9)), strict=True)
    assert_allclose(times, [15, 1.4, 3, 4.6])
    assert bounds == (True, False, False, True)


@pytest.mark.parametrize(("rate", "valid"), [(3.2, True), (4, False)], ids=["cycle", "chaos"])
def test_every_valid_time_says_if_the_data_ran_out(rate, valid, tmp_path):
    source = LOGISTIC | {"equations": {"x": f"{rate}*x*(1 - x)"}, "samples": 400}
    data = dataset(source=source, noise=1e-6)
    found = metrics(data, NGRC(delays=1, ridge=1e-9), tmp_path)
    for name in ("", "_median", "_p10", "_p90", "_clean", "_median_clean"):
        assert found.get(f"valid_time{name}_is_lower_bound", False) == valid, name
    assert found["each_trajectory"][0]["valid_time_is_lower_bound"] == valid


def test_bounded_share():
    paths = np.array([[[0.5], [1.9]], [[0.5], [2.1]], [[0.5], [np.nan]], [[-0.9], [0]]])
    assert bounded_share(np.array([[0.0], [1]]), paths) == 0.5


def test_learned_exponents_match_the_true_ones(lorenz):
    series = simulate(**LOGISTIC | {"equations": {"x": "3.9*x*(1 - x)"}, "samples": 20_000})
    exact = np.log(abs(3.9 - 7.8 * series)).mean()
    model = NGRC(delays=1, ridge=0).fit(series[:100])
    assert learned_exponent(
        model.fitted_, Split(Trajectory.of(series), 100, False), 5000
    ) == pytest.approx(exact, rel=0.1)
    model = VolterraKernel(memory=0.3).fit(lorenz[:2000])
    assert learned_exponent(
        model.fitted_, Split(Trajectory.of(lorenz), 2000, False), 20_000
    ) / 0.02 == pytest.approx(0.906, rel=0.1)
