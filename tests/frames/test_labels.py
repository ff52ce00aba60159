"""Every method gives one answer however labelled data are ordered, and refuses a wrong label."""

import copy

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import NGRC, Auto, FilteredNGRC, InputError, StateSpaceNGRC, load, read
from made_up_maps import ocean

pytestmark = [
    pytest.mark.xdist_group("labels"),
    pytest.mark.filterwarnings("ignore:This model's state holds", "ignore:inputs do not follow"),
]

DATES = pd.date_range("2021-01-01", periods=260, name="day")
NOISE = np.random.default_rng(0).normal(size=(260, 4))
U = pd.DataFrame(NOISE[:, :2], DATES, ["u", "v"])
Y = pd.DataFrame(lfilter([1], [1, -0.6], NOISE[:, :2] + 0.1 * NOISE[:, 2:], 0), DATES, ["a", "b"])
SEA = ocean()


def linear(**more):
    return NGRC(**{"delays": 2, "degree": 1} | more)


def driven(kind=linear):
    return kind().fit(Y[:200], drivers=U[:200])


def searched():
    return Auto(estimator=linear(), grid={"ridge": [1e-3]}, horizon=3)


def observed(live, rows, drivers):
    return live.observe(rows.loc[DATES[220]], drivers.loc[DATES[220]]), live.forecast(
        1, drivers.loc[[DATES[221]]]
    )


def until(frame, stop, first=0):
    """Pick a stretch by its dates, in whatever order its rows are."""
    return frame[frame.index.isin(DATES[first:stop]) | ~frame.index.isin(DATES)]


CALLS = {
    "fit": lambda y, u: (
        linear().fit(until(y, 200)[["a", "b"]], drivers=u[["u", "v"]]).forecast(5, drivers=U)
    ),
    "fit to targets": lambda y, u: linear().fit(u[["u", "v"]], y[["a", "b"]]).predict(U.to_numpy()),
    "refit": lambda y, u: driven(searched).refit(until(y, 230), drivers=u).forecast(5, drivers=U),
    "forecast": lambda y, u: driven().forecast(5, until(y, 220), drivers=u),
    "interval": lambda y, u: driven(searched).interval(5, 0.9, until(y, 220), drivers=u),
    "predict": lambda y, u: (
        driven().predict(until(y, 240, 220), until(y, 220), drivers=u, as_frame=True).sort_index()
    ),
    "score": lambda y, u: linear().fit(U[:200], Y[:200]).score(until(u, 260, 200), y),
    "hindcast": lambda y, u: driven().hindcast(y, "2021-08-01", 3, drivers=u).forecasts,
    "simulate": lambda y, u: driven().simulate(5, 2, history=until(y, 220), drivers=u),
    "exponents": lambda y, u: driven().lyapunov_spectrum(1, 40, history=until(y, 20), drivers=u),
    "smooth": lambda y, u: (
        driven(lambda: FilteredNGRC(degree=1)).smooth(y, drivers=u, as_frame=True).sort_index()
    ),
    "start": lambda y, u: np.vstack(observed(driven().start(until(y, 220), u), y, u)),
    "partial_fit": lambda y, u: driven().partial_fit(until(y, 240, 200), u).forecast(5, drivers=U),
}


def shuffled(frame, seed):
    return frame.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_the_order_of_rows_and_columns_changes_nothing(name, seed):
    assert_array_equal(CALLS[name](shuffled(Y, seed), shuffled(U, seed + 1)), CALLS[name](Y, U))


WRONG = {
    "drivers of another year": (Y, U.shift(365, freq="D")),
    "drivers by the hour": (Y, U.set_axis(pd.date_range("2021-01-01", periods=260, freq="h"))),
    "drivers by number": (Y, U.set_axis(pd.RangeIndex(260, name="t"))),
    "two rows of one day": (pd.concat([Y, 2 * Y]), pd.concat([U, 2 * U])),
    "a misspelt column": (Y.rename(columns={"b": "B"}), U),
    "a misspelt driver": (Y, U.rename(columns={"v": "V"})),
}


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        (name, fault)
        for name in CALLS
        for fault in WRONG
        if not (name.startswith("fit") and "misspelt" in fault)
    ],
)
def test_a_wrong_label_is_refused(name, fault):
    with pytest.raises(InputError):
        CALLS[name](*WRONG[fault])


@pytest.fixture(scope="module")
def of_maps():
    return linear(ridge=1).fit(SEA[:160])


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6))
def test_the_order_of_a_maps_dimensions_and_coordinates_changes_nothing(of_maps, seed):
    random = np.random.default_rng(seed)

    def mixed(maps):
        maps = maps.isel({dim: random.permutation(size) for dim, size in maps.sizes.items()})
        return maps.transpose(*random.permutation(maps.dims).tolist())

    expected, live = of_maps.forecast(2, SEA[:171]), of_maps.start(mixed(SEA[:170]))
    live.observe(mixed(SEA[170]))
    assert_allclose(live.forecast(2), expected)
    assert_array_equal(of_maps.forecast(2, mixed(SEA[:171])), expected)
    assert_array_equal(
        of_maps.hindcast(mixed(SEA), 171, 2).forecasts[0],
        of_maps.hindcast(SEA, 171, 2).forecasts[0],
    )
    refitted = linear(ridge=1).fit(mixed(SEA[:160])).forecast(2, as_frame=True)
    xr.testing.assert_allclose(
        refitted.transpose(*SEA.dims).reindex(lat=SEA["lat"], lon=SEA["lon"]),
        of_maps.forecast(2, as_frame=True),
    )


@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_the_order_of_a_panels_rows_changes_nothing(seed):
    y, u = (pd.concat({"north": own[:99], "south": -own[99:]}, names=["site"]) for own in (Y, U))
    later = {"u": 1.0, "v": 0.0}
    found = linear().fit(shuffled(y, seed)[["a", "b"]], drivers=shuffled(u, seed + 1)[["u", "v"]])
    assert_array_equal(
        found.forecast(3, drivers=later), linear().fit(y, drivers=u).forecast(3, drivers=later)
    )


def test_inputs_that_do_not_follow_the_past_have_no_first_outputs():
    model = linear(delays=3).fit(U[:200], Y[:200])
    with pytest.warns(UserWarning, match=r"first outputs \(2\) are NaN"):
        outputs = model.predict(U[50:60])
    assert np.isnan(outputs[:2]).all()
    assert_allclose(outputs[2:], model.predict(U[52:60], U[:52]))


WAVE = pd.Series(10 + np.sin(0.4 * np.arange(260)), DATES)


def test_a_nan_is_as_an_absent_row():
    holes = WAVE[:200].mask(np.isin(np.arange(200), [0, 1, 50, 90, 91]))
    with pytest.warns(UserWarning, match="lacks 3 of its rows"):
        assert_array_equal(
            linear().fit(holes).forecast(9), linear().fit(holes.dropna()).forecast(9)
        )


@pytest.mark.parametrize("code", [np.nan, -999])
@pytest.mark.filterwarnings("ignore:.*taken as missing")
def test_last_rows_with_no_value_are_forecast_through(code, tmp_path):
    late = WAVE[:200].mask(np.arange(200) >= 196, code)
    linear(ridge=0).fit(late).save(tmp_path / "model.npz")
    model = load(tmp_path / "model.npz")
    for path in (model.forecast(9), model.forecast(9, late), model.start().forecast(9)):
        assert_allclose(path, WAVE[200:209])
    live = model.start()
    assert np.isnan(live.observe(float(code)))
    assert_allclose(live.forecast(8), WAVE[201:209])


@pytest.mark.filterwarnings("ignore:Filled in")
def test_a_frame_that_is_cut_in_a_filled_gap_holds_no_later_row(tmp_path):
    found = []
    for later in (0, 5):
        rows = WAVE.mask(WAVE.index.isin(DATES[210:214])) + later * (np.arange(260) >= 214)
        rows.rename("y").to_csv(tmp_path / "y.csv")
        found.append(
            linear().fit(read(tmp_path / "y.csv", missing="interpolate")[:213]).forecast(3)
        )
    assert_array_equal(*found)


@pytest.mark.filterwarnings("ignore:Filled in")
def test_an_angle_is_filled_the_short_way_round(tmp_path):
    angles = pd.Series(np.arange(260) * 20.0 + 10, DATES, name="wind") % 360
    angles.mask(angles.index == DATES[18]).to_csv(tmp_path / "wind.csv")
    assert_allclose(
        read(tmp_path / "wind.csv", missing="interpolate", time="day", columns=["wind"])["wind"],
        angles,
    )


def test_a_copy_of_a_live_state_is_its_own():
    for model in (driven(), driven(searched)):
        live = model.start()
        before = live.forecast(1, [0, 0]).copy()
        copy.copy(live).observe([5, 5], [1, 1])
        assert_array_equal(live.forecast(1, [0, 0]), before)


def test_a_prior_is_copied_keeps_its_clock_and_is_checked(tmp_path):
    rows, path = np.cumsum(np.r_[0, np.sin(np.arange(99.0))]), tmp_path / "model.npz"
    prior = {"equations": {"x": "x + a*sin(t)"}, "parameters": {"a": 1}, "kind": "map"}
    model = linear(delays=1, prior=prior).fit(rows[:80])
    prior["parameters"]["a"] = 5
    model.save(path)
    assert_allclose(load(path).forecast(20), rows[80:], atol=1e-9)
    linear(prior=lambda row: 0.9 * row).fit(rows).save(path)
    assert load(path, prior=lambda row: row * 0.9).forecast(1).size == 1
    with pytest.raises(InputError, match="answers otherwise"):
        load(path, prior=lambda row: 2 * row)


def test_a_linear_systems_step_is_in_seconds():
    steps = pd.timedelta_range(0, periods=260, freq="10ms")
    for index in (steps, pd.Timestamp("2021-01-01") + steps):
        model = StateSpaceNGRC(states=2, units=0).fit(Y.set_axis(index), drivers=U.to_numpy())
        assert model.linear_system().dt == pytest.approx(0.01, rel=1e-6)


def test_a_start_that_is_one_of_the_times_is_that_time():
    rows = WAVE.set_axis(pd.RangeIndex(100, 360, name="t"))
    assert linear().fit(rows.iloc[:99]).hindcast(rows, 250, 3).times.iloc[0] == 250
