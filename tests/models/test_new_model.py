"""A model that only starts a state and advances it gets all the rest, by one file and one entry."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import Auto, InputError, load
from kernel_ngrc.analysis.sweep import Known, learned_diagram
from kernel_ngrc.config.root import validate
from kernel_ngrc.selection import defaults, portfolio
from kernel_ngrc.selection.candidates import Candidate, each
from kernel_ngrc.selection.defaults import Default

FILE = runpy.run_path(Path(__file__).with_name("damped_trend.py"), run_name=__name__)
DampedTrend = FILE["DampedTrend"]


def damped_trend(shape, gain, damping):
    return Candidate(DampedTrend(gain=gain, damping=damping), raw=True)


ENTRY = Default(
    "damped_trend",
    "Damped trend",
    DampedTrend,
    each(damped_trend, gain=[0.2, 0.5, 0.8], damping=[0.5, 0.9]),
)

# The series for which a gain of 0.5 and a damping of 0.9 are right. Its errors are the shocks.
SHOCKS = np.random.default_rng(0).normal(size=200)
SLOPES = lfilter([0.25], [1, -0.9], SHOCKS)
LEVELS = np.cumsum(0.9 * np.r_[0, SLOPES[:-1]] + 0.5 * SHOCKS)
SERIES = 100 + LEVELS + 0.5 * SHOCKS


@pytest.fixture(scope="module")
def model():
    return DampedTrend().fit(SERIES[:150])


def test_it_forecasts_and_predicts(model):
    expected = 100 + LEVELS[149] + SLOPES[149] * np.cumsum(0.9 ** np.arange(1, 9))
    assert_allclose(model.forecast(8), expected, atol=1e-5)
    assert_allclose(SERIES[151:] - model.predict(SERIES[150:-1]), SHOCKS[151:], atol=1e-5)


def test_its_paths_feed_their_errors_back(model):
    spreads = model.simulate(3, paths=300).std(axis=0)[:, 0]
    carried = 0.5 + 0.25 * np.cumsum(0.9 ** np.arange(1, 3))  # of a shock, one and two steps on
    assert_allclose(spreads, SHOCKS.std() * np.sqrt(np.cumsum(np.r_[1, carried**2])), rtol=0.15)


def test_its_exponents_are_those_of_its_own_state(model):
    with pytest.warns(UserWarning, match="more than one row"):
        assert_allclose(model.lyapunov_spectrum(steps=2000), [0, np.log(0.9)], atol=1e-3)
    with pytest.raises(InputError, match="this model has 2 exponents"):
        model.lyapunov_spectrum(3, 100)


def test_it_is_swept():
    runs = [SERIES[:100, None], SERIES[100:, None]]
    fitted = DampedTrend().fit(runs, drivers=[1.0, 2.0]).fitted_
    diagram = learned_diagram(fitted, Known.of(runs), fitted.history, 0, [1.5])
    assert [outcome.regime for outcome in diagram.outcomes] == ["rests"]


def test_it_takes_the_transforms():
    roots = DampedTrend().fit(np.sqrt(SERIES)).forecast(5)
    assert_allclose(DampedTrend(sqrt=True).fit(SERIES).forecast(5), roots**2)


def test_it_has_a_model_file(model, tmp_path):
    model.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert type(loaded) is DampedTrend
    assert_array_equal(loaded.simulate(5), model.simulate(5))


def test_its_entries_give_it_a_place_in_auto_with_intervals_and_a_key_in_configs(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(defaults, "DEFAULTS", [ENTRY, *defaults.DEFAULTS])
    monkeypatch.setattr(portfolio, "TABLE", ENTRY.entries)
    auto = Auto(horizon=5).fit(SERIES[:150])
    assert "damped_trend" in set(auto.leaderboard_["estimator"])
    auto.save(tmp_path / "auto.npz")
    assert_array_equal(load(tmp_path / "auto.npz").interval(5), auto.interval(5))

    alone = Auto(horizon=5, estimator=DampedTrend()).fit(SERIES[:150])
    bounds = np.array([alone.interval(1, history=SERIES[:row]) for row in range(150, 200)])
    covered = (bounds[:, 0, 0] < SERIES[150:]) & (SERIES[150:] < bounds[:, 1, 0])
    assert covered.mean() >= 0.8
    assert_allclose(np.diff(bounds, axis=1), 2 * 1.645, rtol=0.4)

    source = {"kind": "map", "equations": {"x": "x/2 + 1"}, "initial": {"x": 0}, "samples": 50}
    system = {"source": source, "models": {"damped_trend": {"fixed": {"gain": 0.3}}}}
    (given,) = validate({"systems": {"s": system}}).systems["s"].given_models.values()
    assert given.build(given.fixed_arguments).gain == 0.3


def test_a_pickle_names_none_of_our_inner_modules():
    data = pickle.dumps(Auto(effort="quick").fit(SERIES[:40]))
    assert data.count(b"kernel_ngrc.") == data.count(b"kernel_ngrc.selection.auto") == 1
