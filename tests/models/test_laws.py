"""A model's equations: that they are the model, and that they run as a source."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

from kernel_ngrc import (
    NGRC,
    AdditiveNGRC,
    Auto,
    ContinuousNGRC,
    FilteredNGRC,
    GaussianKernel,
    InputError,
    LocalNGRC,
    PolynomialKernel,
    load,
)
from kernel_ngrc.equations.law import typeset
from kernel_ngrc.equations.machine import evaluate
from kernel_ngrc.equations.parser import Assembler
from kernel_ngrc.report.tables.laws import readable_laws
from kernel_ngrc.steps.law import describe_law
from support import LORENZ, LORENZ96, dataset, rig, simulate

HENON = {
    "kind": "map",
    "equations": {"x": "1 - 1.4*x^2 + y", "y": "0.3*x"},
    "initial": {"x": 0.1, "y": 0.1},
    "samples": 400,
}
RANDOM = np.random.default_rng(0).normal([3, -1], [2, 0.5], (200, 2))


def values_of(equations, past):
    """Evaluate equations with the config's own parser, given each column's values so far."""
    assembler = Assembler(list(past), delays_allowed=True)
    assembler.admit_variables()
    program, columns = assembler.program(assembler.section("", equations)), list(past.values())
    for (column, register), delay in zip(program.delayed, program.delays, strict=True):
        program.registers[register] = columns[column][-1 - int(delay)]
    out = np.empty(len(equations))
    evaluate(*program[:3], 0.0, np.array([own[-1] for own in columns]), out)
    return out


@pytest.mark.parametrize(
    "model",
    [
        NGRC(delays=2, degree=3),
        NGRC(lags=[0, 3], normalize="standard", increments=False),
        NGRC(delays=2, stride=2, normalize="minmax", difference=4),
        NGRC(delays=1, degree=1, difference=1, increments=False),
        PolynomialKernel(delays=2, degree=3),
        PolynomialKernel(delays=2, degree=3, landmarks=20, intercept=False),
        AdditiveNGRC(delays=3, degree=5),
    ],
    ids=lambda model: model.name,
)
def test_equations_give_what_predict_does(model):
    equations = model.fit(RANDOM).equations()
    for row in (50, 120):
        found = values_of(equations, dict(zip(("x1", "x2"), RANDOM[: row + 1].T, strict=True)))
        assert_allclose(found, model.predict(RANDOM[row : row + 1], RANDOM[:row])[0], rtol=1e-9)


def test_a_filtered_maps_equations_give_its_free_run():
    model = FilteredNGRC(degree=2).fit(simulate(**HENON) + 1e-3 * np.resize(RANDOM, (400, 2)))
    first, second = model.forecast(2)
    assert_allclose(values_of(model.equations(), {"x1": first[:1], "x2": first[1:]}), second, 1e-8)


@pytest.mark.parametrize("boundary", ["ring", "line"])
def test_a_lattices_equations_give_what_predict_does(boundary):
    field = simulate(**LORENZ96 | {"sites": 8, "samples": 300})
    model = LocalNGRC(neighbours=1, delays=2, boundary=boundary).fit(field)
    past = {f"x{site + 1}": field[:100, site] for site in range(8)}
    assert_allclose(values_of(model.equations(), past), model.predict(field[99:100], field[:99])[0])


def test_drivers_and_inputs_have_their_names():
    position, force = (pd.Series(own, name=name) for own, name in zip(rig(300), "pf", strict=True))
    weights = NGRC(delays=2, ridge=0).fit(position, drivers=force).coefficients()["p"].round(9)
    expected = {"p": 0.9, "f": 0.5, "p(t - 1)": -0.4, "f(t - 1)": 0.2, "p^2": -0.05}
    assert weights[weights != 0].to_dict() == expected
    mapped = NGRC(delays=1, ridge=0).fit(force, (1 + force**2).rename("y"))
    assert mapped.coefficients()["y"].round(9).to_dict() == {"1": 1, "f": 0, "f^2": 1}


def test_any_columns_get_names_that_an_equation_can_spell():
    frame = pd.DataFrame(np.c_[RANDOM, RANDOM**2], columns=["Flow (m3/s)", "t", "2 m", "Flow m3 s"])
    equations = NGRC(delays=1, degree=1).fit(frame).equations()
    assert list(equations) == ["Flow_m3_s", "t_", "x_2_m", "Flow_m3_s_"]
    assert simulate(kind="map", equations=equations, initial=dict.fromkeys(equations, 0)).size


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (GaussianKernel(), "not a polynomial"),
        (NGRC(decays=[0.5]), "whole past"),
        (NGRC(sqrt=True), "with `sqrt`"),
        (PolynomialKernel(delays=6, degree=5), "6,188 terms"),
        (NGRC(delays=1, degree=6, normalize="standard"), "would cancel"),
    ],
)
def test_a_model_without_equations_names_those_that_have_them(model, reason):
    with pytest.raises(InputError, match=f"{reason}.*ContinuousNGRC has them"):
        model.fit(RANDOM + 1000).equations()


def test_auto_shows_the_law_of_a_map():
    weights = Auto(estimator=NGRC()).fit(simulate(**HENON)).coefficients()
    assert_allclose(weights.loc["x1^2"], [-1.4, 0], atol=1e-6)


def learned_source(model, folder, **task):
    data = dataset(**task)
    model.fit_prepared(data.training_set()).save(folder / "model.npz")
    return yaml.safe_load(describe_law(load(folder / "model.npz"), data)[1])


@pytest.mark.parametrize(
    ("model", "source"),
    [
        (ContinuousNGRC(), LORENZ | {"every": 10, "discard": 1000, "samples": 1200}),
        (NGRC(delays=3, ridge=0.1), LORENZ | {"every": 4, "discard": 1000, "samples": 2400}),
        (
            ContinuousNGRC(terms=["cos(t)"]),
            {"kind": "ode", "equations": {"x": "cos(t) - x^3"}, "initial": {"x": 2}, "step": 0.05},
        ),
    ],
    ids=["flow", "map", "forced"],
)
def test_a_learned_source_gives_the_models_own_forecast(model, source, tmp_path):
    learned = learned_source(model, tmp_path, source=source, noise=0.01, train=600)
    forecast = model.forecast(40).reshape(40, -1)  # a map's further variables are its earlier rows
    assert_allclose(simulate(**learned, samples=40)[:, : forecast.shape[1]], forecast, atol=1e-6)


def short_map(name, error, terms=1, forecasts=True):
    law = {"terms": {"x": terms}, "rounded": {"x": "2*x"}, "form": "next value", "doubt": ""}
    law |= {"conserved": [], "forecasts": forecasts}
    return SimpleNamespace(
        system="s",
        model=name,
        recommended=name == "auto",
        status_remark="",
        measured={"one_step_nmse": error, "law": law},
    )


@pytest.mark.parametrize(
    ("other", "printed"),
    [
        (short_map("long", 1e-2, terms=500), True),
        (short_map("long", 1e-8, terms=500), False),
        (short_map("auto", 1e-2, forecasts=False), False),
    ],
)
def test_a_run_prints_only_the_law_that_forecasts(other, printed):
    laws = list(readable_laws([short_map("short", 1e-3), other]))
    assert laws == (["s: short has learned\n  x(t + 1) = 2*x"] if printed else [])


def test_a_source_that_cannot_be_written_says_why():
    data = dataset(source=HENON)
    law, text = describe_law(GaussianKernel().fit_prepared(data.training_set()), data)
    assert law["equations"] == {}
    assert re.match("# This model has no equations: it is not a polynomial", text)
    assert yaml.safe_load(text) is None


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-10*x + 1.5e-05*x1*z^2", r"-10\,x + 1.5 \times 10^{-5}\,x_{1}\,z^{2}"),
        ("a*(y - x) - (b + c)", r"a\,(y - x) - (b + c)"),
        ("8/3*z - x^(n + 1)", r"8/3 \cdot z - x^{n + 1}"),
        ("2*sin(sea_level(t - 2))", r"2\,\mathrm{sin}(\mathit{sea\_level}(t - 2))"),
        ("(-x)^2 - -theta", r"(-x)^{2} - (-\theta )"),
    ],
)
def test_typesetting_keeps_the_meaning(expression, expected):
    assert typeset(expression) == expected
