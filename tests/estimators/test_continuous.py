"""NG-RC in continuous time: the laws that it finds, and those that it refuses to claim."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.linalg import qr

from kernel_ngrc import NGRC, Auto, ContinuousNGRC, FilteredNGRC, FitError, InputError, load, read
from kernel_ngrc.solvers.hidden.subsets import Problem
from support import LORENZ_LAW, assert_law, lorenz_at, noisy, solved

pytestmark = pytest.mark.xdist_group("continuous")

TIMES = 0.02 * np.arange(2500)


@pytest.fixture(scope="module")
def clean():
    return lorenz_at(TIMES)


@pytest.fixture(scope="module")
def seen(clean):
    return noisy(clean, 0.05)


@pytest.fixture(scope="module")
def model(seen):
    return ContinuousNGRC().fit(seen.iloc[:2000])


def test_it_finds_the_terms_through_noise(model):
    assert_law(model, LORENZ_LAW, rtol=0.05)


def test_a_degree_that_is_too_high_adds_no_term(seen):
    assert_law(ContinuousNGRC(degree=4).fit(seen.iloc[:1500]), LORENZ_LAW, rtol=0.05)


def test_exact_data_give_no_term_of_either_integrator(clean, lorenz):
    assert_law(ContinuousNGRC().fit(clean.iloc[:600]), LORENZ_LAW, rtol=1e-6)
    coarsely_integrated = pd.DataFrame(lorenz[:600], TIMES[:600], list("xyz"))
    assert_law(ContinuousNGRC().fit(coarsely_integrated), LORENZ_LAW, rtol=0.01)


def test_a_rough_integrators_errors_give_no_term():
    def law(t, state):
        x, y, z = state
        return [10 * (y - x), 28 * x - y - x * z, x * y - 8 / 3 * z]

    rough = solve_ivp(law, (0, 30), [1, 1, 20], t_eval=TIMES[:1500]).y.T
    assert_law(
        ContinuousNGRC().fit(pd.DataFrame(rough, TIMES[:1500], list("xyz"))), LORENZ_LAW, 0.05
    )


def test_random_dynamics_show_their_drift_and_a_warning():
    x, kicks = [1.0], np.random.default_rng(0).normal(0, 0.6 * np.sqrt(0.05), 6000)
    for kick in kicks:
        x.append(x[-1] + 0.05 * (x[-1] - x[-1] ** 3) + kick)
    best = np.linalg.lstsq(np.c_[x, np.power(x, 3)][:-1], np.diff(x) / 0.05)[0]
    with pytest.warns(UserWarning, match="the dynamics may be random"):
        model = ContinuousNGRC().fit(pd.Series(x, 0.05 * np.arange(6001), name="x"))
        assert_law(model, {"x": dict(zip(["x", "x^3"], best, strict=True))}, rtol=0.05)


def test_a_faint_term_of_exact_data_is_kept():
    swing = solved(lambda t, x, v: [v, -x - 1e-4 * v], {"x": 1, "v": 0}, 0.2 * np.arange(300))
    assert_law(ContinuousNGRC().fit(swing), {"x": {"v": 1}, "v": {"x": -1, "v": -1e-4}}, 1e-3)


def test_it_chooses_its_degree():
    cycle = solved(lambda t, x, v: [v, 2 * (1 - x**2) * v - x], {"x": 0.1, "v": 0}, TIMES[:600] * 5)
    law = {"x": {"v": 1}, "v": {"x": -1, "v": 2, "x^2*v": -2}}
    assert_law(ContinuousNGRC().fit(noisy(cycle, 0.03)), law, rtol=0.03)


def test_the_law_is_the_same_in_any_units(seen):
    scaled = seen.iloc[:800] * [1e6, 1, 1e-5]
    weights = ContinuousNGRC().fit(scaled.set_axis(scaled.index * 1e3)).coefficients()
    assert np.count_nonzero(weights) == 7
    assert weights.loc["x*z", "y"] == pytest.approx(-1 / 1e6 / 1e-5 / 1e3, rel=0.02)


def test_without_sparsity_every_term_stays(seen):
    weights = ContinuousNGRC(degree=2, sparse=False).fit(seen.iloc[:500]).coefficients()
    assert np.count_nonzero(weights) == 30
    assert weights.loc["x*y", "z"] == pytest.approx(1, rel=0.2)


def test_an_array_counts_its_rows_as_time():
    model = ContinuousNGRC().fit(np.exp(-0.1 * np.arange(40)))
    assert_allclose(model.forecast([40, 44.5]), np.exp([-4, -4.45]), rtol=1e-6)


def forced_swing(times):
    def law(t, angle, speed):
        return [speed, -4 * np.sin(angle) - 0.3 * speed + 1.5 * np.cos(1.3 * t)]

    return solved(law, {"angle": 2.5, "speed": 0}, times)


def test_given_terms_may_use_the_columns_and_the_time(tmp_path):
    swing = forced_swing(0.05 * np.arange(900))
    model = ContinuousNGRC(terms=["sin(angle)", "cos(1.3*t)", "exp(angle)"])
    model.fit(noisy(swing, 0.02).iloc[:700]).save(tmp_path / "model.npz")
    law = {"angle": {"speed": 1}, "speed": {"sin(angle)": -4, "cos(1.3*t)": 1.5, "speed": -0.3}}
    assert_law(model, law, rtol=0.02)
    assert_allclose(load(tmp_path / "model.npz").forecast(50), swing.iloc[700:750], atol=0.03)
    assert_allclose(model.forecast(50, swing.iloc[300:800]), swing.iloc[800:850], atol=0.03)


@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        (["sin(q)"], InputError, r"'sin\(q\)': unknown symbol 'q'"),
        (["__import__('os')"], InputError, "not allowed"),
        (["x(t - 1)"], InputError, "which a term cannot have"),
        ("sin(x)", InputError, "must be a list"),
        (["log(x)"], FitError, r"'log\(x\)' has no value at t ="),
    ],
)
def test_a_wrong_term_is_named(seen, terms, error, message):
    with pytest.raises(error, match=message):
        ContinuousNGRC(terms=terms).fit(seen.iloc[:500])


@pytest.mark.parametrize("held", [None, 0, 1])
def test_a_driver_may_vary_smoothly_or_be_held(held):
    times, random = 0.1 * np.arange(500), np.random.default_rng(0)

    def smooth(t):
        return np.sin(0.9 * t) + np.sin(0.37 * t + 1)

    force = smooth(times) if held is None else random.normal(size=500)
    rows = [[1.0, 0.0]]
    for k in range(499):

        def law(t, s, k=k):
            return [
                s[1],
                -(s[0] ** 3) - 0.4 * s[1] + (smooth(t) if held is None else force[k + held]),
            ]

        rows.append(solve_ivp(law, times[k : k + 2], rows[-1], rtol=1e-9, atol=1e-9).y[:, -1])
    series, drivers = pd.DataFrame(rows, times, ["x", "v"]), pd.DataFrame({"u": force}, times)
    model = ContinuousNGRC().fit(noisy(series, 0.01).iloc[:400], drivers=drivers.iloc[:400])
    assert_law(model, {"x": {"v": 1}, "v": {"x^3": -1, "v": -0.4, "u": 1}}, rtol=0.02)
    assert_allclose(model.forecast(40, drivers=drivers.iloc[400:440]), rows[400:440], atol=0.03)


def test_short_trajectories_share_one_law(seen):
    runs = [seen.iloc[start : start + 40] for start in range(0, 2400, 60)]
    assert_law(ContinuousNGRC().fit(runs), LORENZ_LAW, rtol=0.15)


def test_filled_values_are_not_taken_for_measurements(clean, tmp_path):
    holes = np.random.default_rng(0).random((900, 3)) < 0.3
    holes[[0, -1]], holes[400:470] = False, True
    noisy(clean, 0.001).iloc[:900].mask(holes).to_csv(tmp_path / "holes.csv", index_label="t")
    with pytest.warns(UserWarning, match="Filled in|taken as the time"):
        frame = read(tmp_path / "holes.csv", missing="interpolate")
    model = ContinuousNGRC().fit(frame)
    assert_law(model, LORENZ_LAW, rtol=0.002)
    assert_allclose(model.smooth(frame)[:390], clean.iloc[:390], atol=0.02)


def test_it_is_saved_and_pickled(model, seen, tmp_path):
    model.save(tmp_path / "model.npz")
    for kept in (load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        assert kept.equations() == model.equations()
        assert_array_equal(kept.forecast(30), model.forecast(30))
    assert_allclose(model.forecast(30, seen.iloc[:2000]), model.forecast(30), rtol=1e-8)


def test_one_step_forecasts_see_no_later_row(model, seen, clean):
    later = seen.iloc[2000:2200]
    changed = later + (np.arange(200) >= 100)[:, None]
    assert_array_equal(model.predict(changed)[:100], model.predict(later)[:100])
    assert np.abs(model.predict(later) - clean.iloc[2001:2201]).to_numpy().mean() < 0.1


def noise_left(smoothed, seen, clean):
    return np.sqrt(np.mean((smoothed - clean.to_numpy()) ** 2) / np.mean((seen - clean) ** 2))


def test_smoothing_takes_the_noise_off(model, seen, clean):
    assert noise_left(model.smooth(seen), seen, clean) < 0.1
    filtered = FilteredNGRC(degree=3).fit(seen.iloc[:1500])
    assert noise_left(filtered.smooth(seen), seen, clean) < 0.35


def test_a_law_from_exact_data_smooths_noisy_ones(clean, seen):
    model = ContinuousNGRC().fit(clean.iloc[:300])
    assert noise_left(model.smooth(seen), seen, clean) < 0.1


def test_smoothing_keeps_the_shape_that_it_was_given(model, seen):
    frame = model.smooth(seen.iloc[:200], as_frame=True)
    assert frame.index.equals(seen.index[:200])
    assert_allclose(model.smooth(seen.iloc[199::-1]), frame.iloc[::-1])
    assert [own.shape for own in model.smooth([seen.iloc[:5], seen.iloc[9:99]])] == [
        (5, 3),
        (90, 3),
    ]
    with pytest.raises(InputError, match="ContinuousNGRC and FilteredNGRC can"):
        NGRC().fit(seen).smooth(seen)


def henon():
    rows = [(0.1, 0.1)]
    for _ in range(600):
        x, y = rows[-1]
        rows.append((1 - 1.4 * x**2 + y, 0.3 * x))
    return np.array(rows)


@pytest.mark.parametrize("case", ["map", "hidden", "alone", "coarse", "noise"])
def test_a_law_that_does_not_fit_says_so(case, clean):
    data = {
        "map": henon,
        "hidden": lambda: noisy(clean, 0.01).iloc[:800, :2],
        "alone": lambda: clean.iloc[:800, :1],
        "coarse": lambda: lorenz_at(0.5 * np.arange(300)),
        "noise": lambda: np.random.default_rng(0).normal(size=(400, 2)),
    }[case]()
    with pytest.warns(UserWarning, match="law does not fit|No law in continuous time fits"):
        model = ContinuousNGRC().fit(data)
    with pytest.warns(UserWarning, match="law does not fit|No law in continuous time fits"):
        model.equations()


def test_auto_takes_it_for_a_noisy_flow_and_shows_its_law(seen, clean):
    model = Auto(effort="quick").fit(seen.iloc[:1000])
    assert_law(model, LORENZ_LAW, rtol=0.1)
    assert noise_left(model.smooth(seen), seen, clean) < 0.2


def test_auto_does_not_use_it_on_a_map():
    board = Auto(effort="quick").fit(noisy(pd.DataFrame(henon()), 0.01)).leaderboard_
    assert "continuous" not in set(board.query("used")["estimator"])


@pytest.mark.parametrize("seed", range(5))
def test_the_search_of_subsets_finds_the_cheapest_of_all(seed):
    random = np.random.default_rng(seed)
    columns = random.normal(size=(60, 3)) @ random.normal(size=(3, 8))
    columns += 0.2 * random.normal(size=(60, 8))
    target = columns[:, [1, 4]] @ [3, -2] + 0.3 * random.normal(size=60)
    problem, prices = Problem(qr(np.c_[columns, target], mode="economic")[1]), np.full(8, 1.5)

    def cost(chosen):
        weights = np.linalg.lstsq(columns[:, chosen], target)[0]
        return np.sum((columns[:, chosen] @ weights - target) ** 2) + prices[chosen].sum()

    least = min(cost(np.array(own)) for own in product([False, True], repeat=8))
    assert problem.cheapest([np.zeros(8, bool), np.ones(8, bool)], prices).cost == pytest.approx(
        least
    )
