"""Laws of data that lie far from zero, hold a constant, or conserve a sum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kernel_ngrc import ContinuousNGRC, load
from support import assert_law, noisy, simulate, solved

TIMES = 0.2 * np.arange(300)
CYCLE = solved(lambda t, x, v: [v, (1 - x**2) * v - x], {"x": 2, "v": 0}, TIMES)


def test_a_law_far_from_zero_is_written_around_its_data_and_runs_as_a_source(tmp_path):
    ContinuousNGRC().fit(CYCLE.add([1013, -273])).save(tmp_path / "model.npz")
    model, x, v = load(tmp_path / "model.npz"), "(x - 1013)", "(v + 273)"
    assert_law(model, {"x": {v: 1}, "v": {x: -1, v: 1, f"{x}^2*{v}": -1}}, 1e-6)
    first, *rest = model.forecast(30).tolist()
    start = dict(zip("xv", first, strict=True))
    keys = {"equations": model.equations(), "initial": start, "step": 0.01, "every": 20}
    assert_allclose(simulate(kind="ode", **keys, samples=30)[1:], rest, atol=1e-5, rtol=0)


def test_a_law_that_is_sparse_around_zero_stays_so():
    cooling = solved(lambda t, kelvin: [0.1 * (290 - kelvin)], {"kelvin": 300}, TIMES)
    assert_law(ContinuousNGRC().fit(cooling), {"kelvin": {"1": 29, "kelvin": -0.1}}, 1e-6)


def test_given_terms_may_name_a_constant_column():
    swing = solved(lambda t, a, w: [w, -2 * np.sin(a)], {"a": 2, "w": 0}, TIMES)
    swing.insert(0, "g", 4.0)
    model = ContinuousNGRC(terms=["g*sin(a)"]).fit(swing)
    assert_law(model, {"g": {}, "a": {"w": 1}, "w": {"g*sin(a)": -0.5}}, 1e-6)
    assert_allclose(model.smooth(swing), swing, atol=1e-5)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("waning", [0, 0.03])
def test_a_conserved_sum_is_reported_and_adds_no_terms(noise, waning):
    def rates(t, s, i, r):
        return [waning * r - 5e-4 * s * i, 5e-4 * s * i - 0.1 * i, 0.1 * i - waning * r]

    people = noisy(solved(rates, {"S": 990, "I": 10, "R": 0}, 0.25 * np.arange(400)), noise)
    law = {"S": {"S*I": -5e-4}, "I": {"S*I": 5e-4, "I": -0.1}, "R": {"I": 0.1}}
    if waning:
        law["S"]["R"], law["R"]["R"] = waning, -waning
    with pytest.warns(UserWarning, match=r"conserve S \+ I \+ R = 1000\."):
        assert_law(ContinuousNGRC().fit(people), law, 0.03)
