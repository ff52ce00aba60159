"""Lyapunov spectra, of maps whose spectra are known exactly, of flows, and in the tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from kernel_ngrc import (
    NGRC,
    ContinuousNGRC,
    DivergenceWarning,
    FilteredNGRC,
    InputError,
    LocalNGRC,
    VolterraKernel,
)
from kernel_ngrc.analysis.spectrum import Spectrum, kaplan_yorke
from kernel_ngrc.data.door import training_set
from kernel_ngrc.models.members import long_runner
from kernel_ngrc.selection.recommendation import ensemble_of
from kernel_ngrc.sources.simulation import simulation_at, true_spectrum
from running import jobs, run, write_config
from support import LOGISTIC, LORENZ, noisy, read_csv, simulate, source

HENON = {"kind": "map", "equations": {"x": "1 - 1.4*x^2 + y", "y": "0.3*x"}}
HENON |= {"initial": {"x": 0, "y": 0}, "discard": 100, "samples": 600}
LORENZ_SPECTRUM = [0.906, 0, -14.572]
OWN = "add exponents that belong to no system"


def frame(values, step=0.02):
    return pd.DataFrame(values, step * np.arange(len(values)))


def test_a_linear_map_has_the_logarithms_of_its_eigenvalues():
    matrix = np.array([[0.6, -0.7, 0.3], [0.7, 0.6, 0.1], [0, 0, -0.2]])
    runs = [
        np.array([np.linalg.matrix_power(matrix, k) @ start for k in range(12)])
        for start in np.random.default_rng(0).normal(size=(4, 3))
    ]
    exact = np.sort(np.log(np.abs(np.linalg.eigvals(matrix))))[::-1]
    model = NGRC(delays=1, degree=1, ridge=0).fit(runs)
    assert_allclose(model.lyapunov_spectrum(steps=5000), exact, 1e-3)


def test_the_logistic_map_doubles_an_error():
    model = NGRC(delays=1, degree=2, ridge=0).fit(simulate(**LOGISTIC, samples=300))
    assert_allclose(model.lyapunov_spectrum(steps=5000), [np.log(2)], atol=2e-3)


def test_henons_exponents_sum_to_its_contraction():
    exponents = NGRC(delays=1, degree=2, ridge=0).fit(simulate(**HENON)).lyapunov_spectrum(2, 5000)
    assert exponents.sum() == pytest.approx(np.log(0.3), abs=1e-6)
    assert exponents[0] == pytest.approx(0.419, abs=0.015)


def test_delays_stand_in_for_a_hidden_variable_and_are_warned_of():
    model = NGRC(delays=2, degree=2, ridge=0).fit(simulate(**HENON)[:, 0])
    with pytest.warns(UserWarning, match=OWN):
        assert_allclose(model.lyapunov_spectrum(steps=5000), [0.419, -1.623], atol=0.015)


def test_a_flows_exponents_are_per_unit_of_the_index(lorenz):
    model = NGRC(delays=1, degree=7, ridge=0, normalize="standard")
    assert_allclose(model.fit(frame(lorenz)).lyapunov_spectrum(), LORENZ_SPECTRUM, atol=0.03)
    per_row = model.fit(lorenz).lyapunov_spectrum(1, 20_000)
    assert_allclose(per_row, [0.02 * 0.906], rtol=0.05)


@pytest.mark.parametrize("model", [ContinuousNGRC(), FilteredNGRC(degree=3)], ids=type)
def test_a_filter_is_no_part_of_the_dynamics(model, lorenz):
    exponents = model.fit(noisy(frame(lorenz), 0.05)).lyapunov_spectrum(steps=15_000)
    assert_allclose(exponents, LORENZ_SPECTRUM, rtol=0.05, atol=0.01)


def test_exponents_add_up_to_the_divergence_where_contraction_comes_in_bursts():
    equations = {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - 5.7)"}
    sampling = {"step": 0.01, "every": 10, "discard": 10_000, "samples": 3000}
    series = simulate(kind="ode", equations=equations, initial={"x": 1, "y": 1, "z": 0}, **sampling)
    exponents = ContinuousNGRC().fit(noisy(series, 0.03)).lyapunov_spectrum(steps=6000)
    assert_allclose(exponents.sum() / 0.1, 0.2 + series[:, 0].mean() - 5.7, rtol=0.01)


def test_a_kernels_memory_leaves_the_leading_exponents(lorenz):
    model = VolterraKernel(memory=0.1, landmarks=300, ridge=1e-12).fit(frame(lorenz))
    with pytest.warns(UserWarning, match=OWN):
        assert_allclose(model.lyapunov_spectrum(2, 15_000), LORENZ_SPECTRUM[:2], atol=0.06)


def test_auto_takes_its_exponents_from_an_exact_reserve_without_delays():
    data = training_set(simulate(**HENON), None, None)
    member, rough, exact = (
        NGRC(delays=delays, degree=degree, ridge=1e-14).fit_prepared(data)
        for delays, degree in ((2, 2), (1, 1), (1, 2))
    )
    assert long_runner(ensemble_of([member, rough, exact], 1, data)).model is exact.fitted_.model
    assert long_runner(ensemble_of([member, rough], 1, data)).model is member.fitted_.model


def test_auto_takes_no_exponents_from_a_member_that_leaves_the_attractor():
    data = training_set(simulate(**HENON), None, None)
    growth = training_set(np.power.outer([1.01, 1.02], np.arange(100)).T, None, None)
    leaving = NGRC(delays=1, degree=1, ridge=1e-3).fit_prepared(growth)
    staying = NGRC(delays=2, degree=2, ridge=1e-14).fit_prepared(data)
    assert long_runner(ensemble_of([leaving, staying], 1, data)).model is staying.fitted_.model


def test_a_difference_adds_a_neutral_exponent():
    walk = np.cumsum(0.5 ** np.arange(30))
    model = NGRC(delays=1, degree=1, ridge=0, difference=1, increments=False).fit(walk)
    with pytest.warns(UserWarning, match=OWN):
        assert_allclose(model.lyapunov_spectrum(steps=500), [0, np.log(0.5)], atol=1e-6)


def test_a_driven_model_has_those_of_its_response():
    force = np.random.default_rng(0).normal(size=900)
    series = lfilter([1], [1, -0.8], force)
    model = NGRC(delays=1, degree=1, ridge=0).fit(series[:300], drivers=force[:300])
    assert_allclose(model.lyapunov_spectrum(drivers=force[300:]), [np.log(0.8)], 1e-6)
    assert_allclose(model.lyapunov_spectrum(history=series[:9], drivers=force), [np.log(0.8)], 1e-6)
    with pytest.raises(InputError, match="Give `drivers`"):
        model.lyapunov_spectrum()


def test_count_bounds_a_lattice_and_its_exponents_are_those_of_its_waves():
    field = [np.random.default_rng(0).normal(size=12)]
    for _ in range(15):
        field.append(0.5 * field[-1] + 0.2 * (np.roll(field[-1], 1) + np.roll(field[-1], -1)))
    model = LocalNGRC(neighbours=1, degree=1, ridge=0, boundary="ring").fit(np.array(field))
    exact = np.log(0.5 + 0.4 * np.cos(2 * np.pi * np.array([0, 1, 1]) / 12))
    assert_allclose(model.lyapunov_spectrum(3, 2000), exact, 1e-3)


def test_what_has_no_spectrum_says_why():
    growth = NGRC(delays=1, degree=1, ridge=0).fit(1.5 ** np.arange(20))
    with pytest.warns(DivergenceWarning, match="blew up"):
        assert np.isnan(growth.lyapunov_spectrum()).all()
    with pytest.raises(InputError, match="count is 2, and this model has 1"):
        growth.lyapunov_spectrum(2)
    with pytest.raises(InputError, match="too short"):
        growth.lyapunov_spectrum(steps=5)
    with pytest.raises(InputError, match="maps inputs to targets"):
        NGRC().fit(np.arange(30.0), np.arange(30.0)).lyapunov_spectrum()


def test_the_kaplan_yorke_dimension():
    assert kaplan_yorke(np.array(LORENZ_SPECTRUM), 3) == pytest.approx(2 + 0.906 / 14.572)
    assert kaplan_yorke(np.array([-1.0, -2.0]), 2) == 0
    assert kaplan_yorke(np.array([0.7]), 1) == 1
    assert np.isnan(kaplan_yorke(np.array([0.7, 0.1]), 40))
    cycle = np.c_[np.tile([1e-3, -1.2e-3], 5), np.full(10, -1.0)]
    assert Spectrum(cycle, 1000, 2).dimension()[0] == 1


def test_the_equations_own_spectra():
    cat = {"x": "mod(2*x + y, 1)", "y": "mod(x + y, 1)"}
    torus = source(kind="map", equations=cat, initial={"x": "1/pi", "y": "1/e"}, samples=10)
    exact = np.log((3 + np.sqrt(5)) / 2)
    assert_allclose(true_spectrum(torus, None).exponents, [exact, -exact], atol=0.005)

    adaptive = source(**LORENZ | {"integrator": "DOP853", "step": 0.05, "samples": 300})
    found = true_spectrum(simulation_at(adaptive, {}), None)
    assert found.exponents.sum() / 0.05 == pytest.approx(-41 / 3, abs=1e-3)
    assert (np.abs(found.exponents - 0.05 * np.array(LORENZ_SPECTRUM)) < 4 * found.errors).all()
    assert found.errors[0] / 0.05 < 0.02


def test_the_table_is_made_on_request_and_shows_the_truth(tmp_path):
    models = {"ngrc": {"fixed": {"delays": 1, "degree": 2, "ridge": 0}}}
    system = {"source": HENON, "models": models, "baselines": False}
    write_config(tmp_path, {"systems": {"henon": system}})
    assert "sweep" not in jobs(tmp_path)
    run(tmp_path, "lyapunov")
    rows = {row["quantity"]: row for row in read_csv(tmp_path / "results/tables/exponents.csv")}
    for name, value in {"exponent_1": 0.419, "exponent_2": -1.623, "kaplan_yorke": 1.258}.items():
        for side in ("learned", "true"):
            assert float(rows[name][side]) == pytest.approx(value, abs=0.01)
            assert 0 < float(rows[name][f"{side}_error"]) < 0.01
    assert "The equations" in (tmp_path / "results/tables/exponents.md").read_text()

    write_config(tmp_path, {"systems": {"henon": system | {"exponents": 1}}})
    assert "sweep" in jobs(tmp_path)
