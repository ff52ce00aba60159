"""The equation parser and the simulated sources."""

import math
import operator

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import sqrtm

from kernel_ngrc import InputError
from kernel_ngrc.config.root import load_config
from kernel_ngrc.equations.machine import evaluate
from kernel_ngrc.equations.parser import FUNCTIONS, parse
from support import LOGISTIC, LORENZ, ROOT, simulate, source

PAPER = load_config([], {}, ROOT / "config/config.yaml").systems
MACKEY_GLASS = PAPER["mackey_glass"].source.model_dump() | {"interpolation": "cubic", "discard": 0}


def value_of(text, x=0.7, **parameters):
    (code, registers, outputs, *_), _ = parse({"x": text}, parameters, {})
    evaluate(code, registers, outputs, 2.0, np.array([x]), out := np.empty(1))
    return out[0]


OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
EXPRESSIONS = st.recursive(
    st.sampled_from(
        [("x", 0.7), ("t", 2.0), ("lambda", 1.5), ("pi", math.pi), ("2.5e-1", 0.25), ("07", 7)]
    ),
    lambda inner: st.one_of(
        st.builds(
            lambda a, o, b: (f"({a[0]}{o} {b[0]})", OPERATORS[o](a[1], b[1])),
            inner,
            st.sampled_from("+-*"),
            inner,
        ),
        st.builds(lambda a, b: (f"({a[0]}/(1 + {b[0]}^2))", a[1] / (1 + b[1] ** 2)), inner, inner),
        st.builds(lambda a: (f"(-{a[0]}**2)", -(a[1] ** 2)), inner),
        st.builds(lambda a: (f"tanh({a[0]})", math.tanh(a[1])), inner),
    ),
    max_leaves=12,
)


@given(EXPRESSIONS)
def test_parser_agrees_with_plain_arithmetic(expression):
    text, expected = expression
    assume(abs(expected) < 1e12)
    assert value_of(text, **{"lambda": "3/2"}) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -0.49),
        ("2^3^2", 512),
        ("2*x^2", 0.98),
        ("1 - x - 1", -0.7),
        ("8/4/2", 1),
        ("2^-1", 0.5),
        ("-x % 1", 0.3),
        ("x(t)", 0.7),
        ("+".join("x" * 1500), 1050),
    ],
    ids=lambda item: str(item)[:12],
)
def test_precedence(text, expected):
    assert value_of(text) == pytest.approx(expected)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function(name):
    binary = {"mod": operator.mod, "min": min, "max": max, "atan2": math.atan2, "pow": pow}
    unary = {"abs": abs, "sign": np.sign, "ln": math.log, "heaviside": lambda x: 1.0}
    if name in binary:
        assert value_of(f"{name}(x, 0.3)") == pytest.approx(binary[name](0.7, 0.3))
    else:
        oracle = unary.get(name) or getattr(math, name.replace("arc", "a"))
        assert value_of(f"{name}(x)") == pytest.approx(oracle(0.7))


def test_parameters_may_have_any_name():
    assert (
        value_of(
            "lambda*gamma + n + e + σ + exp",
            **{"lambda": 2, "gamma": "8/lambda", "n": 3, "e": 1, "σ": 10, "exp": 20},
        )
        == 42
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "not allowed"),
        ("x.real", "not allowed"),
        ("[x for x in x]", "not allowed"),
        ("open(x)", "unknown function 'open'"),
        ("x if x else x", "cannot read"),
        ("sin(*x)", "cannot read"),
        ("sigmaa*x", "unknown symbol 'sigmaa'. Did you mean 'sigma'"),
        ("2x", r"product with \*"),
        ("sigma(1 - x)", r"sigma\*\("),
        ("1,5*x", "a point in decimals"),
        ("x/(1/0)", "division by zero"),
        ("9^9^9^9", "comes to inf"),
        ("x(t - 1)", "kind: dde"),
        ("x(t + 1)", "positive delay"),
        ("x(t - x)", "constant"),
        ("max(x)", "takes 2"),
        ("", "cannot read"),
        ("(" * 51 + "x" + ")" * 51, "nests over 50"),
        ("x+" * 2001, "limit is 4,000"),
    ],
    ids=lambda item: item[:20],
)
def test_only_arithmetic_is_accepted(text, message):
    with pytest.raises(InputError, match=f"equations.x: .*{message}"):
        value_of(text, sigma=1)


def test_lorenz_samples():
    values = PAPER["lorenz"].source.record()[0].values
    assert len(values) == 40_001
    assert_allclose(values[1], [0.04870245157186, 0.99831773882196, 1.03621497541336], atol=1e-13)
    assert_allclose(
        values[200], [-9.72085157946633, -9.70738298873089, 28.6275135082263], atol=1e-11
    )
    assert_allclose(values[2000], [-6.0626913377, -3.60904544996, 27.51659811514], atol=1e-9)


def test_mackey_glass_samples():
    values = PAPER["mackey_glass"].source.record()[0].values[[0, 17, 100, 1000], 0]
    assert_allclose(values, [1.1982691641, 0.49166325693, 1.00961733493, 0.91623949562], atol=1e-9)


@pytest.mark.parametrize("tau", [17, 17.034])
def test_a_delay_equation_agrees_at_steps_of_a_tenth_and_a_hundredth(tau):
    keys = MACKEY_GLASS | {"samples": 150, "parameters": MACKEY_GLASS["parameters"] | {"tau": tau}}
    coarse, fine = (simulate(**keys | {"step": 1 / n, "every": n}) for n in (10, 100))
    assert_allclose(coarse, fine, atol=2e-7)


def test_two_variables_with_two_delays_match_their_exact_solution():
    equations = {"u": "-u(t - 1)", "v": "u(t - 0.55)"}
    u, v = simulate(
        kind="dde", equations=equations, initial={"u": 1, "v": 0}, step=0.1, samples=31
    ).T
    t = np.arange(31) / 10

    def steps(s, first):  # the method of steps
        return sum(
            (-1) ** k * (s - k + 1).clip(0) ** (k + first) / math.factorial(k + first)
            for k in range(1, 5)
        )

    assert_allclose(u, 1 + steps(t, 0), atol=1e-12)
    assert_allclose(v, t + steps(t - 0.55, 1), atol=2e-5)


@pytest.mark.parametrize("integrator", ["rk4", "DOP853", "LSODA"])
def test_time_discard_and_every(integrator):
    keys = {
        "equations": {"x": "cos(t)"},
        "initial": {"x": 0},
        "step": 0.01,
        "discard": 30,
        "every": 7,
    }
    (recording,) = source(kind="ode", samples=50, integrator=integrator, **keys).record()
    assert_allclose(recording.timeline.times, 0.3 + 0.07 * np.arange(50))
    assert_allclose(recording.values[:, 0], np.sin(recording.timeline.times), atol=1e-8)


def test_a_stiff_system_needs_a_stiff_integrator():
    keys = {
        "kind": "ode",
        "equations": {"x": "-1e5*(x - cos(t))"},
        "initial": {"x": 1},
        "step": 0.1,
        "samples": 30,
    }
    with pytest.raises(InputError, match="stiff `integrator`"):
        simulate(**keys)
    assert_allclose(
        simulate(**keys, integrator="Radau")[:, 0], np.cos(np.arange(30) / 10), atol=2e-5
    )


@pytest.mark.parametrize(
    ("keys", "when"),
    [
        ({}, r"by t = 2\.00\d"),
        ({"discard": 5000}, "by t = 5,"),
        ({"every": 300}, "by t = 2.1,"),
        ({"integrator": "RK45"}, r"at t = (2\b|1\.9999)"),
    ],
)
def test_a_blow_up_says_when(keys, when):
    with pytest.raises(InputError, match=f"blew up {when}"):
        simulate(
            kind="ode", equations={"x": "x^2"}, initial={"x": 0.5}, step=0.001, samples=9000, **keys
        )


@pytest.mark.parametrize("integrator", ["RK45", "DOP853", "LSODA", "Radau", "BDF"])
def test_a_rejected_trial_step_is_no_blow_up(integrator):
    diode = {"v": "5*sin(t) - v - 1e-9*(exp(v/0.026) - 1)"}
    keys = {"kind": "ode", "equations": diode, "initial": {"v": 0}, "step": 0.1, "samples": 150}
    fine = simulate(**keys | {"step": 0.0005, "every": 200})
    assert_allclose(simulate(**keys, integrator=integrator), fine, atol=1e-4)


@pytest.mark.parametrize("integrator", ["DOP853", "LSODA", "BDF"])
@pytest.mark.parametrize(("slope", "when"), [("sqrt(x - 1)", r"0\. "), ("-1/x", "0.125")])
def test_a_slope_that_is_undefined_on_the_path_is_one(integrator, slope, when):
    keys = {"equations": {"x": slope}, "initial": {"x": 0.5}, "step": 0.1, "samples": 9}
    with pytest.raises(InputError, match=f"blew up at t = {when}"):
        simulate(kind="ode", integrator=integrator, **keys)


def test_a_loose_tolerance_is_not_chaos():
    keys = {"kind": "ode", "initial": {"x": 2, "y": 0}, "step": 0.1, "integrator": "RK45"}
    cycle = source(**keys, equations={"x": "y", "y": "2*(1 - x^2)*y - x"}, tolerance=1e-3)
    assert cycle.lyapunov(samples=10_000) is None
    chaos = source(**LORENZ | {"step": 0.02, "integrator": "DOP853", "tolerance": 1e-3})
    assert chaos.lyapunov(samples=15_000) == pytest.approx(0.906, rel=0.2)


def test_a_map_updates_all_variables_at_once():
    values = simulate(
        kind="map", equations={"a": "b", "b": "a + b"}, initial={"b": 1, "a": 0}, samples=7
    )
    assert_array_equal(values[:, 0], [0, 1, 1, 2, 3, 5, 8])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [(LORENZ, 0.906), (MACKEY_GLASS | {"step": 0.1, "every": 10}, 0.005), (LOGISTIC, math.log(2))],
)
def test_lyapunov_exponents(keys, expected):
    assert source(**keys).lyapunov() == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("slope", ["(1 - x^2)*y - x", "-x", "-x - y"])
def test_cycles_and_fixed_points_have_no_lyapunov_time(slope):
    keys = {"equations": {"x": "y", "y": slope}, "initial": {"x": 1, "y": 0}, "step": 0.05}
    assert source(kind="ode", **keys).lyapunov() is None


def test_bekk_obeys_its_recursion():
    a, b, c = np.diag([0.2, 0.3]), np.diag([0.9, 0.8]), np.array([[0.1, 0.05], [0, 0.2]])
    values = simulate(kind="bekk", assets=2, samples=20, A=[0.2, 0.3], B=[0.9, 0.8], C=c.tolist())
    sigma = values[:, [2, 3, 3, 4]].reshape(-1, 2, 2) / 1000
    for t in range(1, 20):  # row t holds z_t and Sigma_{t+1}
        r = sqrtm(sigma[t - 1]) @ values[t, :2]
        assert_allclose(sigma[t], c @ c.T + a @ np.outer(r, r) @ a + b @ sigma[t - 1] @ b)
