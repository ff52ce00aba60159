"""A user's imperfect model, and what is learned on top of it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from kernel_ngrc import (
    NGRC,
    Auto,
    ContinuousNGRC,
    FilteredNGRC,
    FitError,
    GaussianKernel,
    InputError,
    LocalNGRC,
    load,
)
from kernel_ngrc.config.root import validate
from kernel_ngrc.estimators.baselines import PriorAlone
from running import run_watched, undeclared, write_config
from support import LORENZ, VARIANTS, lorenz_at, read_csv, rig, solved

SERIES = lorenz_at(5 + 0.02 * np.arange(400))
POSITION, FORCE = rig(300)
SPRING = {"equations": {"x": "0.7*x + 0.4*u"}, "kind": "map"}


def lorenz(rho):
    equations = {"x": "10*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - 8/3*z"}
    return {"equations": equations, "parameters": {"rho": rho}}


def spring(row, drivers):
    return 0.7 * row + 0.4 * drivers


def test_a_true_prior_is_integrated_in_the_time_of_the_index():
    path = PriorAlone(prior=lorenz(28)).fit(SERIES[:300]).forecast(50)
    assert_allclose(path, SERIES[300:350], atol=1e-3)
    unnamed = PriorAlone(prior=lorenz(28) | {"step": 0.02}).fit(SERIES[:300].to_numpy())
    assert_allclose(unnamed.forecast(50), path)


def test_equations_may_use_the_time_and_leave_a_column_alone():
    data = solved(lambda t, x, c: [np.cos(t), 0], {"x": 0, "c": 3}, 0.1 * np.arange(60))
    model = PriorAlone(prior={"equations": {"x": "cos(t)"}}).fit(data[:30])
    assert_allclose(model.forecast(10, data[20:50]), data[50:], atol=1e-6)


def test_forty_rows_correct_a_wrong_parameter():
    def error(model):
        return abs(model.fit(SERIES[:40]).forecast(60, SERIES[:300]) - SERIES[300:360]).max(
            axis=None
        )

    assert error(NGRC(delays=1, prior=lorenz(26))) < 0.1 * error(PriorAlone(prior=lorenz(26)))


@pytest.mark.parametrize("name", VARIANTS)
def test_compiled_equations_are_the_function_and_the_loop_is_its_steps(name):
    compiled, plain = (
        clone(VARIANTS[name]).set_params(prior=prior).fit(POSITION[:200], drivers=FORCE[:200])
        for prior in (SPRING, spring)
    )
    path = compiled.forecast(20, drivers=FORCE[200:220])
    assert_allclose(path, plain.forecast(20, drivers=FORCE[200:220]), atol=1e-7)
    assert_allclose(compiled.predict(path[:-1], drivers=FORCE[200:220]), path[1:], atol=1e-7)
    assert np.std(path - POSITION[200:220]) < 0.1
    assert_allclose(*(m.simulate(5, drivers=FORCE[200:205]) for m in (compiled, plain)), atol=1e-7)


@pytest.mark.parametrize(
    "model", [FilteredNGRC(delays=2, degree=2), GaussianKernel(delays=3, gamma=0.01, fading=1)]
)
def test_other_estimators_continue_the_series_of_its_errors(model):
    model = clone(model).set_params(prior=SPRING).fit(POSITION[:200], drivers=FORCE[:200])
    assert np.std(model.forecast(20, drivers=FORCE[200:220]) - POSITION[200:220]) < 0.02


def test_a_lattice_learns_what_its_prior_lacks_at_every_site():
    rows = [np.random.default_rng(0).random(12)]
    for _ in range(60):
        mapped = 3.9 * rows[-1] * (1 - rows[-1])
        rows.append(0.9 * mapped + 0.1 * np.roll(rows[-1], 1))
    model = LocalNGRC(neighbours=1, degree=1, ridge=0, prior=lambda x: 3.51 * x * (1 - x))
    assert_allclose(model.fit(np.array(rows[:50])).forecast(11), rows[50:], atol=1e-9)


def test_a_short_correction_is_written_out():
    weights = NGRC(delays=2, ridge=0, prior=SPRING).fit(POSITION, drivers=FORCE).coefficients()["x"]
    assert_allclose(weights[["prior(x)", "x", "u", "x^2"]], [1, 0.2, 0.1, -0.05], atol=1e-9)
    law = ContinuousNGRC(prior=lorenz(26)).fit(SERIES).coefficients()["y"]
    assert law[law != 0].to_dict() == pytest.approx({"x": 2, "x*(26.0 - z) - y": 1}, rel=1e-4)


@pytest.mark.parametrize("damping", [1, 1.002])
@pytest.mark.parametrize("rho", [20, 22, 24, 25, 27, 30, 32])
def test_a_correction_is_the_shortest_of_those_that_fit_alike(rho, damping):
    """10*(y - x) is a sum of other terms, so rounding may lead the search to it in place of x."""
    prior = lorenz(rho)
    prior["equations"]["y"] = f"x*(rho - z) - {damping}*y"
    model = ContinuousNGRC(prior=prior).fit(SERIES[:300])
    assert np.count_nonzero(model.coefficients()["y"]) == (2 if damping == 1 else 3)
    assert_allclose(model.forecast(20), SERIES[300:320], atol=1e-5)


def test_a_file_holds_equations_and_asks_for_a_function(tmp_path):
    for prior, given in ((SPRING, None), (spring, spring)):
        model = NGRC(prior=prior).fit(POSITION, drivers=FORCE)
        model.save(tmp_path / "model.npz")
        for kept in (load(tmp_path / "model.npz", given), pickle.loads(pickle.dumps(model))):
            assert_array_equal(*(m.forecast(5, drivers=FORCE[:5]) for m in (kept, model)))
    with pytest.raises(InputError, match=r"function spring.*load\(path, prior=function\)"):
        load(tmp_path / "model.npz")


def test_auto_corrects_a_function_that_no_polynomial_is_and_ignores_a_useless_one(tmp_path):
    series = [0.3]
    for _ in range(69):
        series.append(1.9 * min(series[-1], 1 - series[-1]) + 0.02 * series[-1])

    def tent(row):
        return 1.9 * np.minimum(row, 1 - row)

    model = Auto(prior=tent, effort="quick").fit(series[:60])
    assert "prior" in set(model.leaderboard_["estimator"])
    model.save(tmp_path / "model.npz")
    assert_allclose(load(tmp_path / "model.npz", tent).forecast(10), series[60:], atol=1e-6)
    wave = np.sin(0.5 * np.arange(70))
    useless = Auto(prior={"equations": {"x": "1/(x - x)"}}, effort="quick").fit(wave[:60])
    assert_allclose(useless.forecast(10), wave[60:], atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"prior": "x"}, InputError, "give a function, or"),
        ({"prior": {"equations": {"w": "x"}}}, InputError, "'w' is no column"),
        ({"prior": {"equations": {"x": "k*x"}}}, InputError, "unknown symbol 'k'"),
        ({"prior": lorenz(26) | {"steps": 1}}, InputError, "no key 'steps'.*step"),
        ({"prior": lorenz(26), "difference": 1}, InputError, "raw units"),
        ({"prior": lorenz(26), "leads": 2}, InputError, "one step at a time"),
        ({"prior": lambda row: row[:2]}, InputError, "next row, of 3 numbers"),
        ({"prior": {"equations": {"x": "log(x - 99)"}}}, FitError, "no finite forecast from row 0"),
    ],
)
def test_a_bad_prior_is_explained(arguments, kind, message):
    with pytest.raises(kind, match=message):
        NGRC(**arguments).fit(SERIES)


def test_a_config_names_the_key_of_a_bad_prior():
    with pytest.raises(InputError, match=r"systems\.s\.prior.*'w' is no column"):
        validate({"systems": {"s": {"source": LORENZ, "prior": {"equations": {"w": 0}}}}})


def test_the_workflow_shows_what_learning_added(tmp_path):
    models = {"auto": {}, "ngrc": {"fixed": {"delays": 1}}}
    models["plain"] = {"estimator": "ngrc", "fixed": {"delays": 1}, "prior": None}
    system = {"source": LORENZ | {"every": 4, "samples": 200, "discard": 1000}, "train": 40}
    system |= {"prior": lorenz(26), "models": models, "selection": {"effort": "quick"}}
    write_config(tmp_path, {"systems": {"s": system | {"lyapunov": 0.9, "exponents": False}}})
    tables = ("errors", "hyperparameters", "equations")
    run_watched(tmp_path, *(f"results/tables/{name}.csv" for name in tables))
    assert set(undeclared(tmp_path).values()) == {""}
    times = pd.read_csv(tmp_path / "results/tables/errors.csv", index_col="model")["valid_time"]
    assert min(times["auto"], times["ngrc"]) > 10 * times["prior"]
    laws = {
        row["model"]: row["learned"] for row in read_csv(tmp_path / "results/tables/equations.csv")
    }
    assert laws["ngrc"].startswith("prior(z)")
    assert "prior" not in laws["plain"]
