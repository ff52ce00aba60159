"""A forecast keeps to what its quantity can do, and says when its drivers are strange."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kernel_ngrc import NGRC, Auto, InputError, load

T = np.arange(40)
NOISE = np.random.default_rng(0).normal(size=40)
COOLING = pd.DataFrame({"celsius": 22 - 0.5 * T + 0.1 * NOISE})


def test_counts_and_their_bounds_and_paths_stay_at_or_above_zero(tmp_path):
    Auto(horizon=20).fit(np.round(210 - 5 * T + 3 * NOISE)).save(tmp_path / "model.npz")
    model = load(tmp_path / "model.npz")
    assert model.forecast(20).min() == model.interval(20)[0].min() == 0
    assert model.simulate(20, paths=5).min() == 0
    assert model.predict(np.array([5.0, 0.0, 0.0])).min() >= 0


def test_what_has_been_positive_may_cross_zero_unless_it_is_declared_an_amount():
    assert Auto(horizon=20).fit(COOLING).forecast(20).min() < -4
    assert Auto(horizon=20, quantity="amount").fit(COOLING).forecast(20).min() == 0


def test_a_history_or_a_refit_that_crosses_zero_refutes_the_guess():
    model = Auto(horizon=20).fit(COOLING)
    assert model.forecast(5, COOLING - 4).max() < 0
    assert model.refit(COOLING - 4).forecast(5).max() < 0


@pytest.mark.filterwarnings("ignore:The forecast runs away")
def test_an_exact_law_that_swings_through_zero_refutes_the_guess(lorenz):
    positive = (lorenz > 0).all(axis=1)
    end = next(row for row in range(40, 2000) if positive[row - 40 : row].all())
    wing, truth = lorenz[end - 40 : end], lorenz[end : end + 200]
    assert truth.min() < -10
    assert Auto().fit(wing).forecast(200).min() < -10
    assert Auto(quantity="amount").fit(wing).forecast(200).min() == 0


def test_a_running_total_does_not_fall_and_nor_do_its_bounds():
    total = np.cumsum(np.random.default_rng(1).poisson(30 * np.exp(-(((T - 15) / 8) ** 2))))
    model = Auto(horizon=15, quantity="total").fit(total)
    for path in (model.forecast(15), *model.interval(15), *model.simulate(15, 3)[..., 0]):
        assert (np.diff(path, prepend=total[-1]) >= 0).all()
    assert (model.predict(total[30:], total[:30]) >= total[30:]).all()


def test_a_grid_is_held_only_to_what_is_declared():
    given = NGRC(delays=1, degree=1)
    searched = Auto(estimator=given, grid={"ridge": [1e-7]})
    assert_array_equal(searched.fit(COOLING).forecast(20), given.fit(COOLING).forecast(20))
    assert searched.set_params(quantity="amount").fit(COOLING).forecast(20).min() == 0


@pytest.mark.parametrize(
    ("quantity", "message"), [({"celcius": "signed"}, "mean 'celsius'"), ("amont", "mean 'amount'")]
)
def test_a_wrong_quantity_is_named(quantity, message):
    with pytest.raises(InputError, match=message):
        Auto(quantity=quantity).fit(COOLING)


@pytest.mark.parametrize("wobble", [0, 0.001])
@pytest.mark.parametrize(
    "model",
    [NGRC(degree=1, ridge=1.0, normalize="standard"), Auto(effort="quick")],
    ids=["ngrc", "auto"],
)
def test_a_driver_far_outside_its_range_is_named(model, wobble):
    given = pd.DataFrame({"price": 9.99 + wobble * NOISE[::-1], "rain": T % 3})
    model.fit(NOISE, drivers=given)
    model.forecast(2, drivers={"price": 9.99, "rain": 3})  # a warning would fail the test
    for call in (model.forecast, model.simulate):
        with pytest.warns(UserWarning) as said:
            call(2, drivers={"price": 10.49, "rain": 3})
        text = " ".join(str(note.message) for note in said)
        assert "driver 'price' reaches 10.49" in text
        assert "'rain'" not in text


@pytest.mark.parametrize("quantity", ["", False])
def test_only_none_leaves_a_quantity_unsaid(quantity):
    with pytest.raises(InputError, match="There is no `quantity`"):
        Auto(quantity=quantity).fit(NOISE)
