"""Where delays stand in for hidden variables, the long run is of a model that stays true."""

import numpy as np
import pytest

from kernel_ngrc import NGRC, Auto
from kernel_ngrc.analysis.exponents import agreed_spectrum
from support import solved

pytestmark = pytest.mark.xdist_group("attractors")

CYCLE = solved(lambda t, x, v: [v, 2 * (1 - x**2) * v - x], {"x": 2, "v": 0}, 0.2 * np.arange(5600))


@pytest.fixture(scope="module")
def model():
    return Auto().fit(CYCLE["x"].iloc[200:600])


def test_a_cycle_seen_in_one_variable_is_not_chaotic(model):
    with pytest.warns(UserWarning, match="do not confirm these: 2"):
        first, second = model.lyapunov_spectrum(2, steps=8000)
    assert abs(first) < 0.005
    assert second < -0.1


def test_its_long_forecast_stays_on_the_cycle(model):
    assert np.abs(model.forecast(5000) - CYCLE["x"].iloc[600:]).max() < 0.1


def test_error_bars_show_how_far_good_models_disagree(model):
    fitted = model.fitted_
    found = agreed_spectrum(fitted, fitted.history, fitted.history.held_drivers(2000), 2)
    assert found.errors[0] < 0.005
    assert found.errors[1] > 10 * found.spectrum.errors[1]
    assert found.added.tolist() == [False, True]


def test_a_model_with_no_memory_has_nothing_to_mark():
    fitted = NGRC(delays=1, degree=5).fit(CYCLE.iloc[:600]).fitted_
    found = agreed_spectrum(fitted, fitted.history, fitted.history.held_drivers(500), 2)
    assert (found.note, found.added.any()) == ("", False)
