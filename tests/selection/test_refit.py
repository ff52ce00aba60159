"""`Auto.refit`: the same members on new rows, with no search."""

from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from kernel_ngrc import NGRC, Auto, FitError, InputError, LocalNGRC, load
from kernel_ngrc.data.door import training_set
from kernel_ngrc.data.space import Lattice
from support import rig, seasonal

FRAME = pd.DataFrame(
    {"a": seasonal(130, 7), "b": seasonal(130, 7, seed=1)}, pd.date_range("2024", periods=130)
)


@pytest.fixture(scope="module")
def searched():
    return Auto(horizon=7).fit(FRAME[:100])


def members(model):
    return model._findings.estimators[: len(model.choice["members"])]


def test_it_fits_the_same_members_to_the_new_rows(searched, tmp_path):
    searched.save(tmp_path / "model.npz")
    model = load(tmp_path / "model.npz")
    assert model.refit(FRAME[["b", "a"]]) is model
    alone = [clone(member).fit(FRAME).forecast(5) for member in members(searched)]
    forecast = model.forecast(5, as_frame=True)
    assert_allclose(forecast, searched._ensemble.weights.mean(alone))
    assert (list(forecast), forecast.index[0]) == (["a", "b"], pd.Timestamp("2024-05-10"))
    pd.testing.assert_frame_equal(model.leaderboard_, searched.leaderboard_)
    assert_allclose(model.spread.sizes, searched.spread.sizes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": FRAME[["a"]]}, "no column 'b'"),
        ({"inputs": np.ones((50, 3))}, "has 3 columns, and needs 2"),
        ({"inputs": FRAME, "drivers": FRAME["a"]}, r"call refit\(series\)"),
        ({"inputs": FRAME, "targets": FRAME}, r"call refit\(series\)"),
    ],
)
def test_other_columns_are_refused_and_change_nothing(searched, arguments, message):
    model = deepcopy(searched)
    with pytest.raises(InputError, match=message):
        model.refit(**arguments)
    assert_array_equal(model.forecast(3), searched.forecast(3))


def test_it_needs_a_search_first():
    with pytest.raises(InputError, match="call fit first"):
        Auto().refit(FRAME)


def test_a_member_that_no_longer_fits_is_reported(searched):
    longest = max(member.least_history for member in members(searched))
    with pytest.warns(UserWarning, match="could not be fitted again: There are"):
        deepcopy(searched).refit(FRAME[:longest])
    with pytest.raises(FitError, match="None of its models"):
        deepcopy(searched).refit(FRAME[:1])


def test_drivers_and_targets():
    position, force = rig(300)
    settings = {"estimator": NGRC(delays=2), "grid": {"ridge": [0.0]}}
    driven = Auto(**settings).fit(position[:100], drivers=force[:100])
    driven.refit(position[:200], drivers=force[:200])
    assert_allclose(driven.forecast(100, drivers=force[200:]), position[200:], atol=1e-9)
    with pytest.raises(InputError, match=r"call refit\(series, drivers="):
        driven.refit(position)
    paired = Auto(**settings).fit(force[:100], force[:100]).refit(force, 3 * force)
    assert_allclose(paired.predict(force), 3 * force, atol=1e-9)


def test_a_lattice_keeps_the_boundary_that_its_config_gave():
    wave = np.sin(0.4 * np.arange(9) - 0.3 * np.arange(200)[:, None])
    line = training_set(wave[:100], None, None).on(Lattice("line", 9))
    model = Auto(estimator=LocalNGRC(neighbours=1, degree=1), grid={"ridge": [1e-12]})
    model.fit_prepared(line).refit(wave[:150])
    assert_allclose(model.forecast(50), wave[150:], atol=1e-6)
