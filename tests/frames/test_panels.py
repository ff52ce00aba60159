"""A named panel is forecast and hindcast in one call."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import NGRC, Auto, InputError, load

pytestmark = pytest.mark.xdist_group("panels")

SITES = ["brook", "river", "stream"]
DAYS = pd.date_range("2020-01-01", periods=400, name="date")
RANDOM = np.random.default_rng(0)
RAIN = RANDOM.exponential(size=(3, 400))
FLOW = lfilter([1], [1, -0.7], RAIN + [[0.02], [1.0], [0.2]] * RANDOM.normal(size=(3, 400)))
INDEX = pd.MultiIndex.from_product([SITES, DAYS], names=["site", "date"])
PANEL = pd.DataFrame({"flow": FLOW.ravel()}, INDEX)
WEATHER = pd.DataFrame({"rain": RAIN.ravel()}, INDEX)
DATES = INDEX.get_level_values("date")
KNOWN = PANEL[DAYS[300] > DATES]
COMING = WEATHER[(DAYS[300] <= DATES) & (DAYS[304] > DATES)]


def linear():
    return NGRC(delays=2, degree=1)


@pytest.fixture(scope="module")
def auto():
    return Auto(horizon=4, effort="quick").fit(KNOWN, drivers=WEATHER)


def test_every_series_is_forecast_as_it_would_be_alone(auto):
    found = auto.forecast(4, drivers=COMING[::-1], as_frame=True)
    assert found.index.equals(COMING.index)
    assert found.index.names == ["site", "date"]
    for site in SITES:
        assert_allclose(
            found.loc[site], auto.forecast(4, KNOWN.loc[site], drivers=WEATHER.loc[site])
        )
    assert_allclose(auto.forecast(4, drivers=COMING), found.to_numpy().reshape(3, 4, 1))
    assert_allclose(auto.forecast(4, KNOWN, drivers=WEATHER, as_frame=True), found)


def test_every_series_has_its_quantiles(auto):
    found = auto.quantiles(4, [0.05, 0.95], drivers=COMING, as_frame=True)
    assert found.index.names == ["quantile", "site", "date"]
    lower, upper = auto.interval(4, drivers=COMING)
    assert_allclose(found["flow"], np.r_[lower.ravel(), upper.ravel()])
    alone = auto.interval(4, history=KNOWN.loc["river"], drivers=WEATHER.loc["river"])
    assert_allclose([lower[1], upper[1]], alone)


def test_the_panel_is_saved_pickled_and_refitted(auto, tmp_path):
    auto.save(tmp_path / "model.npz")
    expected = auto.quantiles(4, [0.1], drivers=COMING, as_frame=True)
    for kept in (pickle.loads(pickle.dumps(auto)), load(tmp_path / "model.npz")):
        pd.testing.assert_frame_equal(
            kept.quantiles(4, [0.1], drivers=COMING, as_frame=True), expected
        )
    kept.refit(PANEL[DAYS[350] > DATES].drop("brook"), drivers=WEATHER)
    found = kept.forecast(1, drivers=WEATHER, as_frame=True)
    assert list(found.index) == [("river", DAYS[350]), ("stream", DAYS[350])]


def test_each_series_goes_on_from_its_own_end_under_its_own_keys():
    frame = PANEL.reset_index().assign(basin=lambda own: own["site"].str.len())
    frame = frame[(frame["site"] != "river") | (frame["date"] < DAYS[200])]
    model = linear().fit(frame.set_index(["basin", "site", "date"]))
    found = model.forecast(1, as_frame=True).index
    after = DAYS[-1] + pd.Timedelta("1D")
    assert list(found) == [(5, "brook", after), (5, "river", DAYS[200]), (6, "stream", after)]


def test_a_list_is_continued_at_its_end_and_a_list_of_histories_at_each():
    model = linear().fit(list(FLOW[:, :, None]))
    each = model.forecast(3, list(FLOW[:, :, None]))
    assert_allclose(each, [model.forecast(3, series[:, None]) for series in FLOW])
    assert_allclose(model.forecast(3), each[-1])


def test_drivers_that_lack_a_series_are_refused(auto):
    with pytest.raises(InputError, match="no trajectory 'river'"):
        auto.forecast(4, drivers=COMING.drop("river"))


def test_a_long_frame_is_told_its_index():
    with pytest.raises(InputError, match=r"set_index\(\['site', 'date'\]\)"):
        linear().fit(PANEL.reset_index()[["date", "site", "flow"]])
    with pytest.raises(InputError, match=r"set_index\(\['site'\], append=True\)"):
        linear().fit(PANEL.reset_index("site"))


def test_a_hindcast_is_that_of_each_series_and_each_holds_its_own_level(auto):
    past = auto.hindcast(PANEL, DAYS[300], 4, drivers=WEATHER)
    assert past.forecasts.index.names == ["site", "start", "lead"]
    by_series = past.scores(by="series")
    for site in SITES:
        alone = auto.hindcast(PANEL.loc[site], DAYS[300], 4, drivers=WEATHER.loc[site])
        assert_allclose(past.upper.loc[site], alone.upper)
        assert_allclose(by_series.loc[site], alone.scores())
    assert by_series["coverage"].groupby("series").mean().min() > 0.75
    widths = by_series["width"].groupby("series").mean()
    assert widths["river"] > 5 * widths["brook"]


def test_a_refit_takes_all_the_series_up_to_its_start():
    model = linear().fit(PANEL)
    with pytest.raises(InputError, match="`refit`"):
        model.hindcast(PANEL, DAYS[300], 2)
    found = model.hindcast(PANEL, DAYS[300], 2, every=50, refit=True).forecasts
    for row in (300, 350):
        expected = linear().fit(PANEL[DAYS[row] > DATES]).forecast(2)
        assert_allclose(found.xs(DAYS[row], level="start")["flow"], expected.ravel())
    assert_array_equal(model.forecast(2), linear().fit(PANEL).forecast(2))


def test_series_that_err_together_are_no_further_evidence():
    """Twenty copies of a series must give the p-value of one."""
    model = linear().fit(FLOW[1, :100])
    one = model.hindcast(FLOW[1], 100, 2).scores()
    copies = model.hindcast([FLOW[1, :, None]] * 20, 100, 2).scores()
    assert_allclose(copies["p_persistence"], one["p_persistence"])


@pytest.mark.parametrize(
    ("freq", "parts"),
    [
        ("MS", {"year": "year", "month": "month"}),
        ("QS", {"Year": "year", "Quarter": "quarter"}),
        ("D", {"year": "year", "month": "month", "day": "day"}),
        ("D", {"year": "year", "day": "day_of_year"}),
        ("h", {"year": "year", "month": "month", "day": "day", "hour": "hour"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*lacks 1 of its rows")
def test_an_index_of_a_dates_parts_is_aligned_as_those_dates(freq, parts):
    dates = pd.date_range("2000-01-01", periods=400, freq=freq, name="date")
    dated = PANEL.set_axis(pd.MultiIndex.from_product([SITES, dates], names=INDEX.names))
    dated = dated.drop(("river", dates[50])).sample(frac=1, random_state=0)
    levels = dated.index.to_frame(index=False)
    levels = levels[["site"]].assign(**{k: getattr(levels["date"].dt, v) for k, v in parts.items()})
    in_parts = dated.set_axis(pd.MultiIndex.from_frame(levels))
    for pick in (lambda frame: frame, lambda frame: frame.xs("river")):
        pd.testing.assert_frame_equal(
            linear().fit(pick(in_parts)).forecast(3, as_frame=True),
            linear().fit(pick(dated)).forecast(3, as_frame=True),
        )


@pytest.mark.parametrize("names", [["day", "hour"], ["day", "slot"], ["year", "weekday"]])
def test_parts_that_give_no_dates_are_refused(names):
    index = pd.MultiIndex.from_product([range(20), range(20)], names=names)
    with pytest.raises(InputError, match=r"gives no dates.*give an array"):
        linear().fit(pd.Series(FLOW[0], index))


@pytest.mark.parametrize("sites", [SITES, ["brook"]])
def test_no_method_takes_a_panels_rows_for_those_of_another_series(sites):
    model = linear().fit(KNOWN)
    later = PANEL[DAYS[300] <= DATES].loc[sites]
    score = partial(linear().fit(FLOW[0]).score, later.to_numpy())
    calls = [model.partial_fit, model.predict, model.start, score]
    for call in calls:
        with pytest.raises(InputError, match=r"takes a single one.*frame\.loc"):
            call(later)


@pytest.mark.parametrize("shared", [True, False], ids=["by dates", "by position"])
def test_a_panels_drivers_need_no_index_of_their_own(shared):
    rain = pd.Series(RAIN[0], DAYS, name="rain")
    known = KNOWN.sample(frac=1, random_state=0)
    each = rain[known.index.get_level_values("date")].to_numpy()
    model = linear().fit(known.assign(flow=2 * each), drivers=rain if shared else each)
    assert_allclose(model.forecast(3, drivers=[1, 2, 3])[..., 0], [[2, 4, 6]] * 3, rtol=1e-4)


def test_one_series_drivers_never_serve_another():
    with pytest.raises(InputError, match="no trajectory 'river'"):
        linear().fit(KNOWN, drivers=WEATHER.loc[["brook"]])
    model = linear().fit(KNOWN, drivers=WEATHER)
    with pytest.raises(InputError, match="no trajectory 'river'"):
        model.forecast(4, drivers=COMING.loc[["brook"]])
    with pytest.raises(InputError, match="no trajectory 'river'"):
        model.forecast(4, KNOWN.loc[["river"]], drivers=WEATHER.loc[["brook"]])
    alone = model.forecast(4, KNOWN.loc[["river"]], drivers=WEATHER, as_frame=True)
    whole = model.forecast(4, drivers=COMING, as_frame=True)
    pd.testing.assert_frame_equal(alone, whole.loc[["river"]], check_index_type=False)


def test_the_levels_that_name_a_series_are_matched_by_their_names():
    def by_cell(panel):
        cells = {(row, column): row + 3 * column for row in (1, 2) for column in (1, 2)}
        return pd.concat({cell: k * panel.loc["river"] for cell, k in cells.items()}, names=[*"ij"])

    known, weather = by_cell(KNOWN), by_cell(WEATHER)
    expected = linear().fit(known, drivers=weather).forecast(3, drivers=weather)
    weather = weather.reorder_levels(["date", "j", "i"])
    assert_allclose(linear().fit(known, drivers=weather).forecast(3, drivers=weather), expected)


def test_lists_are_paired_by_the_names_that_read_gives_their_items():
    def listed(panel, sites):
        frames = [panel.loc[site].copy() for site in sites]
        for frame, site in zip(frames, sites, strict=True):
            frame.attrs["name"] = site
        return frames

    expected = linear().fit(KNOWN, drivers=WEATHER).coefficients()
    model = linear().fit(listed(KNOWN, SITES), drivers=listed(WEATHER, SITES[::-1]))
    assert_allclose(model.coefficients(), expected)
    with pytest.raises(InputError, match="no trajectory 'stream'"):
        linear().fit(listed(KNOWN, SITES), drivers=listed(WEATHER, SITES[:2]))


def test_predictions_follow_the_series_that_is_named_as_their_history():
    model, later = linear().fit(KNOWN), PANEL.loc["brook"][300:301]
    with pytest.raises(InputError, match="Give that series as `history`"):
        model.predict(later)
    expected = model.forecast(1, PANEL.loc["brook"][:301])
    assert_allclose(model.predict(later, KNOWN.loc["brook"]), expected)
