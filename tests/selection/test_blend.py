"""The weights of the blend, and what it does for short, dated and measured series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import NGRC, Auto, ContinuousNGRC, FilteredNGRC, load
from kernel_ngrc.data.patterns import recurrence
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.estimators.baselines import Analogue
from kernel_ngrc.models.ensemble import Weights
from kernel_ngrc.models.members import long_runner, long_runner_name
from kernel_ngrc.selection.recommendation import ensemble_of
from kernel_ngrc.selection.weights import Scored, fit_weights
from support import solved

pytestmark = pytest.mark.xdist_group("blend")


def weigh(sizes, starts=100, plain=(), seed=0, shared=0):
    """Weigh models whose errors are independent, and have these sizes, beside a `shared` error."""
    sizes = np.broadcast_to(np.reshape(sizes, (len(sizes), 1, -1, 1)), (len(sizes), starts, 8, 1))
    random = np.random.default_rng(seed)
    errors = sizes * random.normal(size=sizes.shape) + shared * random.normal(size=sizes[0].shape)
    prior = np.where(np.isin(np.arange(len(sizes)), plain), 100.0, 1.0)
    scored = Scored(np.ones((starts, 8), bool), 10 * np.arange(starts), np.inf, 1)
    return fit_weights(errors, prior, scored)


def test_a_far_better_model_stands_alone_even_against_the_plain_ones():
    assert_array_equal(weigh([1, 1, 1e-9, 1], starts=6, plain=[0, 1]).shares, [0, 0, 1, 0])


def test_independent_errors_are_weighed_by_their_precision():
    assert_allclose(weigh([1, 1, 2**0.5], starts=1000).shares, [0.4, 0.4, 0.2], atol=0.07)


def test_the_weights_change_with_the_lead():
    table = weigh([[0.01] * 4 + [9] * 4, [1] * 8]).table
    assert_allclose(table[[0, -1]], [[1, 0], [0, 1]], atol=0.05)


def test_with_little_evidence_the_luckiest_of_many_gets_little():
    shares = [weigh([1] * 60, 4, [0, 1], seed, shared=2).shares for seed in range(10)]
    assert np.mean(shares, axis=0)[:2].sum() > 0.8


def test_a_lost_member_leaves_its_weight_to_the_others_and_a_wild_one_is_held():
    weights = Weights(np.array([1, 2]), np.array([[0.6, 0.4, 0], [0.6, 0.4, 0]]), np.ones((2, 1)))
    paths = np.array([[1, np.nan, np.nan, 0], [2, 2, np.nan, 1e6], [9, 9, 9, 9]])[..., None]
    assert_allclose(weights.robust_mean(list(paths), True)[:, 0], [1.4, 2, 9, 0.8])


def test_a_few_years_of_growth_are_not_taken_for_an_explosion():
    random = np.random.default_rng(1)
    for _ in range(8):
        years = (300 + 15 * np.arange(21) ** 2) * np.exp(random.normal(0, 0.02, 21))
        years[-1] *= 1.1
        assert 1 < Auto(horizon=4).fit(years).forecast(4)[-1] / years[-1] < 2


@pytest.mark.parametrize("count", [5, 6])
def test_five_rows_are_enough(count):
    rows = 80 + 5 * np.arange(-count, 0) + np.random.default_rng(0).normal(0, 0.5, count)
    assert_allclose(Auto(horizon=2).fit(rows).forecast(2), [80, 85], atol=4)


def test_a_few_rows_of_a_flow_show_its_law_though_no_quick_model_predicts_them():
    def law(t, x, y, z):
        return [-(y**2) - z**2 - x / 4 + 2, x * y - 4 * x * z - y + 1, 4 * x * y + x * z - z]

    flow = solved(law, {"x": 1, "y": 1, "z": 1}, 0.2 * np.arange(150))[100:]
    model = Auto().fit(flow[:40])
    assert "gaussian" not in set(model.leaderboard_.dropna(subset="score")["estimator"])
    assert_allclose(model.forecast(10), flow[40:], atol=0.01)


def test_the_long_run_is_not_that_of_a_reserve_that_replays_the_training_rows():
    years = (300 + 15 * np.arange(18) ** 2) * np.exp(np.random.default_rng(3).normal(0, 0.02, 18))
    data = TrainingSet.of([Trajectory(years[:, None], np.empty((18, 0)), True)])
    members = [model.fit_prepared(data) for model in (NGRC(delays=2, degree=1), Analogue(delays=1))]
    ensemble = ensemble_of(members, 1, data)
    assert [member.name for member in ensemble.model.long_runners] == ["ngrc"]


def test_a_law_that_outweighs_the_others_gives_the_long_run(lorenz, monkeypatch):
    noise = 0.05 * lorenz.std(axis=0) * np.random.default_rng(0).normal(size=(600, 3))
    data = TrainingSet.of([Trajectory(lorenz[:600] + noise, np.empty((600, 0)), True)])
    members = [model.fit_prepared(data) for model in (ContinuousNGRC(), FilteredNGRC())]
    # Both runs are true to the data, so rounding would decide which is the truer.
    monkeypatch.setattr(
        "kernel_ngrc.models.ensemble.truest_runs",
        lambda pool, *_: [own for own in pool if own.name == "filtered"],
    )

    def witness(shares):
        weights = Weights(np.array([1]), np.array([shares]))
        return long_runner_name(ensemble_of(members, 2, data, weights)).split()[0]

    assert [witness([0.9, 0.1]), witness([0.1, 0.9])] == ["continuous", "filtered"]


def test_an_event_that_came_three_times_is_no_spike_and_comes_again():
    weeks = 40 + 60 * (np.arange(150) % 50 == 20) + np.random.default_rng(0).normal(size=150)
    path = Auto(horizon=50).fit(weeks).forecast(50)
    assert path[20] > 85
    assert np.delete(path, 20).max() < 50


def test_events_recur_only_if_none_is_missing():
    assert recurrence([20, 33, 70, 121], 150) == 50
    assert recurrence([20, 70, 120], 200) == recurrence([60, 90, 120], 150) == 1


def test_a_day_of_the_month_is_learned():
    days = pd.date_range("2022-03-01", periods=500)
    mean = 20 + 30.0 * (days.day == 15)
    sales = pd.Series(mean + np.random.default_rng(0).normal(size=500), days)
    model = Auto(horizon=40, effort="quick").fit(sales[:430])
    assert_allclose(model.forecast(70), mean[430:], atol=5)
    assert model.leaderboard_["estimator"][0] == "calendar"


@pytest.fixture(scope="module")
def beats():
    """A heartbeat: a sharp spike, a pause, and a slow wave, at a rate that wanders."""
    random = np.random.default_rng(0)
    times = np.arange(1700)[:, None] - np.cumsum(random.normal(40, 1, 45))
    series = (4 * np.exp(-(times**2) / 3) + np.exp(-((times - 14) ** 2) / 20)).sum(axis=1)
    series += random.normal(0, 0.05, 1700)
    return Auto(horizon=30, effort="quick").fit(series[:1200]), series


def test_direct_models_join_on_a_measured_oscillation_and_halve_the_error(beats):
    model, series = beats
    used = model.leaderboard_.query("used")
    assert used["hyperparameters"].str.contains("leads=30").any()
    assert used["weight"].sum() == pytest.approx(1)
    errors = [model.forecast(30, series[:s]) - series[s : s + 30] for s in range(1200, 1670, 13)]
    assert np.mean(np.square(errors)) < 0.5 * series.var()


def test_such_a_blend_forecasts_any_length_and_runs_long_by_a_trajectory(beats, tmp_path):
    model, series = beats
    path, (lower, upper) = model.forecast(3000), model.interval(3000)
    assert -1 < path.min() < path.max() < 5
    assert (upper - lower).max() < 2 * np.ptp(np.quantile(series, [0.05, 0.95]))
    assert long_runner(model.fitted_).model.leads == 1
    assert np.isfinite(model.simulate(50, 2)).all()
    model.save(tmp_path / "model.npz")
    assert_array_equal(load(tmp_path / "model.npz").forecast(3000), path)


def test_an_interval_does_not_stay_narrow_for_ever():
    lower, upper = Auto(effort="quick").fit(np.sin(0.5 * np.arange(200))).interval(10_000)
    assert (upper - lower)[0] < 1e-6 < 1 < (upper - lower)[-1]


def test_a_grid_scores_direct_and_fed_back_candidates_alike():
    """On a linear process with the right window, the two are the same model but for noise."""
    series = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=3000))
    model = Auto(estimator=NGRC(delays=1, degree=1), grid={"leads": [1, 20]}, horizon=20)
    first, second = model.fit(series).leaderboard_["score"]
    assert first == pytest.approx(second, rel=0.1)
