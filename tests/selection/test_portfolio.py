"""Which candidates `Auto` tries, and how far `effort` takes it down their table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.spatial import KDTree

from kernel_ngrc import NGRC, AdditiveNGRC, Auto, GaussianKernel, InputError
from kernel_ngrc.data.door import training_set
from kernel_ngrc.estimators import Analogue
from kernel_ngrc.solvers.ridge.folds import FoldRidges
from running import run, write_config
from support import read_csv, rig, seasonal, simulate, tried


def test_more_effort_tries_more_candidates():
    series = seasonal(400, period=7)
    efforts = ("quick", "normal", "thorough")
    quick, normal, thorough = (len(Auto(effort=e).fit(series).leaderboard_) for e in efforts)
    assert quick < normal < thorough


@pytest.mark.parametrize("leads", [1, 5])
def test_folds_that_share_their_features_are_fitted_as_each_would_be_alone(leads):
    series = seasonal(300, period=5)
    model = NGRC(delays=6, degree=2, leads=leads, normalize="none", ridge=0.5)
    folds = [np.arange(300) < stop for stop in (150, 300)]
    fits = model.ridge_path(training_set(series, None, None), FoldRidges([0.5], folds))
    for fit, stop in zip(fits, (150, 300), strict=True):
        past, ahead = training_set(series[:100], None, None).trajectories[0], np.empty((5, 0))
        alone = model.fit(series[:stop]).forecast(5, series[:100])
        assert_allclose(fit.forecast(past, ahead)[:, 0], alone, rtol=1e-6)


def test_nothing_rough_is_tried_once_a_model_is_exact(lorenz):
    assert "neighbours" not in tried(Auto().fit(lorenz[:1500]))


def test_a_slow_sine_that_has_only_risen_falls_again():
    wave = 3 + np.sin(0.025 * np.arange(130))
    assert_allclose(Auto().fit(wave[:60]).forecast(70), wave[60:], atol=0.05)


def test_a_law_is_found_in_a_few_rows_and_holds_far_from_them(lorenz):
    path = Auto().fit(lorenz[:40]).forecast(30, lorenz[:1000])
    assert_allclose(path, lorenz[1000:1030], atol=0.05)


def test_a_cubic_law_is_tried_on_exact_data_that_no_quadratic_one_fits():
    equations = {
        "x": "y - x^3 + 3*x^2 - z + 3.25",
        "y": "1 - 5*x^2 - y",
        "z": "0.006*(4*(x + 1.6) - z)",
    }
    start = {"x": -1, "y": -5, "z": 3}
    series = simulate(
        kind="ode", equations=equations, initial=start, step=0.02, every=10, samples=1500
    )
    board = Auto().fit(series).leaderboard_
    assert board.score[board.estimator == "continuous"].min() < 1e-9


def test_a_delay_equation_gets_a_long_window():
    equations = {"x": "0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x"}
    keys = {"initial": {"x": 1.2}, "step": 0.1, "every": 10, "discard": 3000, "samples": 2000}
    series = simulate(kind="dde", equations=equations, **keys)
    assert Auto(estimator=AdditiveNGRC()).fit(series).best_estimator_.delays > 17


def test_a_kernel_that_is_asked_for_is_searched_on_few_rows():
    wave = np.sin(0.5 * np.arange(60))
    assert_allclose(
        Auto(estimator=GaussianKernel()).fit(wave[:50]).forecast(10), wave[50:], atol=0.01
    )


def test_the_calendar_goes_with_a_driver_that_multiplies():
    random, days = np.random.default_rng(4), pd.date_range("2021-05-01", periods=280)
    offer = pd.DataFrame({"offer": 1.0 * (random.random(280) < 0.15)}, days)
    clean = 40 * np.array([1, 0.8, 0.9, 1, 1.3, 1.8, 0.5])[days.day_of_week] * 1.6 ** offer["offer"]
    sales = clean * random.normal(1, 0.02, 280)
    model = Auto(horizon=30).fit(sales[:250], drivers=offer[:250])
    assert_allclose(model.forecast(30, drivers=offer[250:]), clean[250:], rtol=0.08)


def test_a_day_of_the_month_is_found_among_working_days():
    days = pd.bdate_range("2016", periods=900)
    clean = 20 + 6.0 * (days.day == 10)
    series = pd.Series(clean + np.random.default_rng(1).normal(0, 0.2, 900), days)
    assert_allclose(Auto(horizon=30).fit(series[:750]).forecast(150), clean[750:], atol=1)


def test_each_series_of_a_panel_may_have_its_own_model():
    noise = np.random.default_rng(0).normal(size=(4, 300))
    panel = [
        lfilter([1], [1, rate], own)[:, None]
        for rate, own in zip([0.9, -0.9] * 2, noise, strict=True)
    ]
    model = Auto(horizon=2, effort="normal").fit(panel)
    for rate, series in zip([0.9, -0.9] * 2, panel, strict=True):
        assert_allclose(model.forecast(1, series)[0], -rate * series[-1], atol=0.5)


def test_a_grid_that_is_spelt_out_is_scored_in_full():
    grid = {"delays": range(1, 13), "ridge": [1e-3, 1, 1e3]}
    model = Auto(estimator=NGRC(degree=1), grid=grid, effort="quick").fit(seasonal(150))
    assert model.leaderboard_["score"].notna().sum() == 36


@pytest.mark.parametrize("decimals", [1, 9], ids=["with ties", "without"])
def test_a_driven_analogue_follows_the_nearest_window(decimals):
    position, force = np.round(rig(500), decimals)
    model = Analogue(normalize="none").fit(position[:400], drivers=force[:400])
    tree, path = KDTree(np.c_[position[:399], force[1:400]]), [position[399]]
    for driver in force[400:]:
        path.append(position[1 + tree.query([path[-1], driver])[1]])
    assert_array_equal(model.forecast(100, drivers=force[400:]), path[1:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"effort": "fast"}, "effort cannot be 'fast'. Choose from: quick, normal, thorough"),
        ({"n_jobs": 0}, "n_jobs must be a number of threads"),
        ({"n_jobs": 1.5}, "n_jobs must be a number of threads"),
    ],
)
def test_wrong_settings_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Auto(**arguments).fit(seasonal(50))


@pytest.mark.parametrize("effort", ["quick", "thorough"])
def test_the_workflow_takes_an_effort_and_chooses_as_auto_does(effort, tmp_path):
    series = seasonal(100, period=4)
    np.save(tmp_path / "x.npy", series)
    listed = {"degree": 1, "search": {"delays": [1, 2, 3, 4, 5, 6], "ridge": [0.1, 10]}}
    system = {
        "source": {"kind": "file", "path": "x.npy"},
        "selection": {"effort": effort},
        "models": {"auto": {}, "ngrc": listed},
    }
    write_config(tmp_path, {"systems": {"s": system}})
    folder = tmp_path / "results/runs/s"
    run(tmp_path, *(f"results/runs/s/{model}/search/forecast.csv" for model in ("auto", "ngrc")))

    assert len(read_csv(folder / "ngrc/cv.csv")) == 12
    forecast = [float(row["x"]) for row in read_csv(folder / "auto/search/forecast.csv")]
    assert_array_equal(forecast, Auto(effort=effort).fit(series[:80]).forecast(20))
