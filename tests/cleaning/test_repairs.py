"""`Auto` on dirty series, and on clean ones that look dirty."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

from kernel_ngrc import NGRC, Auto, load
from kernel_ngrc.cleaning.repair import repaired
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.frames.arguments import training_set

T = np.arange(400)
SEASON = 50 + np.resize([4, 6, 3, 0, -2, -5, -8, -3, 0, 1, 2, 2], 400)
NOISE = np.random.default_rng(5).normal(size=400)
CLEAN = SEASON + NOISE


def error(path, truth=SEASON[360:384]):
    return np.abs(np.ravel(path) - truth).mean()


def flaws(series, drivers=None):
    found = repaired(training_set(series, None, drivers))[1].flaws
    return [(flaw.kind, flaw.row) for flaw in found]


def spiked(*rows, height=5000):
    return CLEAN + height * np.isin(T, rows)


@pytest.fixture(scope="module")
def model():
    return Auto(horizon=24, effort="quick").fit(CLEAN[:360])


@pytest.mark.parametrize(("rows", "height"), [((359,), -900), ((40, 200, 201, 348), 1e6)])
def test_spikes_in_training_are_named_and_do_no_harm(rows, height):
    series = pd.Series(spiked(*rows, height=height), pd.date_range("2020-01-01", periods=400))
    given = series[:360].copy()
    with pytest.warns(UserWarning, match=rf"at row {rows[0]} \({series.index[rows[0]]:%Y-%m-%d}"):
        model = Auto(horizon=24, effort="quick").fit(given)
    assert error(model.forecast(24)) < 0.6
    assert_array_equal(given, series[:360])


def test_a_spike_in_a_history_is_named_and_does_no_harm(model, tmp_path):
    model.save(tmp_path / "model.npz")
    for kept in (model, load(tmp_path / "model.npz")):
        with pytest.warns(UserWarning, match="history has a spike at row 358"):
            assert error(kept.forecast(24, spiked(358)[:360])) < 0.6


def test_one_step_forecasts_see_no_later_row(model):
    dirty = spiked(370) + 80 * (T >= 380)
    with warnings.catch_warnings(action="ignore"):
        together = model.predict(dirty[360:])
        alone = [model.predict(dirty[360 : row + 1])[-1] for row in range(360, 400)]
    assert_allclose(together, alone)


@pytest.mark.parametrize(("row", "size"), [(150, -40), (340, 300), (355, -40), (355, 300)])
def test_a_shift_of_level_holds(row, size):
    with pytest.warns(UserWarning, match=f"shifts its level by .* at row {row}"):
        model = Auto(horizon=24, effort="quick").fit((CLEAN + size * (row <= T))[:360])
    assert error(model.forecast(24) - size) < 1.5


def test_a_shift_in_a_history_holds(model):
    with pytest.warns(UserWarning, match="history shifts its level by .* at row 350"):
        assert error(model.forecast(24, (CLEAN + 200 * (T >= 350))[:360]) - 200) < 1.5


def test_repair_can_be_turned_off_and_leaves_given_hyperparameters_alone():
    dirty, given = spiked(200)[:360], NGRC(delays=12, degree=1, ridge=1.0)
    searched = Auto(estimator=given, grid={"ridge": [1.0]}).fit(dirty)
    assert_allclose(searched.forecast(24), given.fit(dirty).forecast(24))
    unrepaired = Auto(horizon=24, repair=False, effort="quick").fit(
        dirty
    )  # a warning would fail the test
    assert unrepaired.fitted_.envelope.high == dirty.max()


def pulses():
    return 1 + 200 * np.exp(-8 * np.sin(np.pi * T / 17.3) ** 2) * (1 + T % 130 / 40)


@pytest.mark.parametrize(
    "series",
    [
        CLEAN,
        pulses(),
        np.cumsum(NOISE),
        np.exp(T / 60) * (1 + 0.05 * NOISE),
        NOISE + 100 * (T % 30 == 0),
        NOISE + 50 * (T // 25 % 2),
        NOISE + lfilter([300], [1, -0.8], T % 111 == 70),
        (NOISE > 1.3) * np.random.default_rng(1).poisson(6, 400),
    ],
    ids=["season", "pulses", "walk", "growth", "paydays", "square", "floods", "counts"],
)
def test_what_belongs_to_a_series_is_not_repaired(series):
    assert flaws(series) == []


def rossler(t, state):
    x, y, z = state
    return [-y - z, x + 0.1 * y, 0.1 + z * (x - 18)]


def relaxation(t, state):
    x, speed = state
    return [speed, 8 * (1 - x**2) * speed - x]


@pytest.mark.parametrize(
    ("law", "start", "step"), [(rossler, [1, 1, 1], 0.4), (relaxation, [1, 0], 0.3)]
)
def test_a_flows_bursts_and_swings_are_not_repaired_however_brief(law, start, step):
    times = step * np.arange(500, 1800)
    flow = solve_ivp(law, (0, times[-1]), start, "LSODA", times, rtol=1e-8, atol=1e-10).y.T
    _, repair = repaired(training_set(flow[:800], None, None))
    assert repair.flaws == []
    assert repair.mend(Trajectory.of(flow), 1000).flaws == []


def test_a_jump_that_a_driver_explains_is_not_repaired():
    assert flaws(spiked(200)) == [("spike", 200)]
    assert flaws(spiked(200), 1.0 * (T == 200)) == []
    offers = 1.0 * (np.random.default_rng(0).random(400) < 0.25)
    assert flaws(NOISE + 50 * offers, offers) == []


def test_series_of_unlike_sizes_are_each_forecast_in_their_own():
    shops = [10.0**k * (SEASON + np.roll(NOISE, 50 * k))[:120, None] for k in range(4)]
    with pytest.warns(UserWarning, match="differ in size"):
        model = Auto(horizon=12, effort="quick").fit(shops)
    for k, shop in enumerate(shops):
        assert error(model.forecast(12, shop) / 10**k, SEASON[120:132]) < 0.8
        lower, upper = model.interval(12, history=shop)
        assert 2.5 < (upper - lower).mean() / 10**k < 5.5  # the noise alone gives 3.3


def test_runs_of_one_system_share_their_units():
    swings = [
        size * np.cos(0.3 * T[:100, None]) + 1e-4 * NOISE[:100, None] for size in (0.01, 1, 9)
    ]
    assert flaws(swings) == []


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_intermittent_counts_keep_their_mean(share):
    ratios = []
    for seed in range(4):
        random = np.random.default_rng(seed)
        counts = (random.random(250) < share) * random.poisson(6, 250)
        ratios.append(Auto(horizon=21).fit(counts).forecast(21).mean() / counts.mean())
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


def test_a_history_at_another_level_is_forecast_there():
    series = 10 + np.sin(np.arange(200) * np.pi / 6) + np.random.default_rng(0).normal(0, 0.1, 200)
    model = Auto(horizon=12, effort="quick").fit(series[:188])
    with pytest.warns(UserWarning, match="level"):
        path = model.forecast(12, series[128:188] + 20)
    assert abs(path - series[188:] - 20).max() < 0.6


def prey_and_predators(start, rows):
    def rates(t, state):
        return state * (np.array([0.55, -0.84]) + [-0.028, 0.026] * state[::-1])

    times = 0.05 * np.arange(rows)
    return solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-9).y.T


def test_a_cull_stays_and_a_sensors_shift_of_the_same_size_goes():
    before = prey_and_predators([30.0, 12.0], 430)
    culled = np.r_[before, prey_and_predators(before[-1] * [0.6, 1], 300)]
    shifted = prey_and_predators([30.0, 12.0], 730)
    shifted[430:, 0] -= 0.4 * before[-1, 0]
    noise = 0.1 * np.random.default_rng(0).normal(size=culled.shape)
    assert flaws(culled + noise) == []
    assert flaws(shifted + noise) == [("shift", 430)]
    _, repair = repaired(training_set(before + noise[:430], None, None))
    assert repair.mend(Trajectory.of(culled + noise), 10).flaws == []


def test_a_cold_front_and_the_few_edges_of_a_square_wave_stay():
    assert flaws(SEASON + lfilter([1], [1, -0.985], 0.2 * NOISE - 20 * (T == 250))) == []
    assert flaws(50 * (T // 110 % 2) + NOISE) == []


def test_many_repairs_give_one_short_warning():
    panel = [spiked(10 + k, 70 - 2 * k, height=500)[:100, None] for k in range(12)]
    with pytest.warns(UserWarning, match="In all, 24 repairs were made in 12 series") as said:
        Auto(estimator=NGRC(degree=1), effort="quick").fit(panel)
    assert len(said) == 1
    assert len(str(said[0].message)) < 600
