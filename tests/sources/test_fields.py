"""The sources `lattice` and `pde`, and columns that are taken for sites."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

from kernel_ngrc import InputError
from kernel_ngrc.config.root import validate
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.space import Lattice, by_variable
from support import KURAMOTO, LORENZ96, dataset, simulate, source

WAVE = KURAMOTO | {"initial": "cos(2*pi*x/22) + 0.5*sin(4*pi*x/22)"}


def integrate(slope, start, time):
    return solve_ivp(slope, (0, time), start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


def test_a_lattice_follows_its_equations():
    def slope(t, x):
        return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 10

    values = simulate(**LORENZ96 | {"step": 0.001, "samples": 501, "initial": "F + sin(i)"})
    assert_allclose(values[0], 10 + np.sin(np.arange(20)))
    assert_allclose(values[-1], integrate(slope, values[0], 0.5), atol=1e-6)


@pytest.mark.parametrize(("outside", "padding"), [(None, "edge"), (0, "constant")])
def test_a_line_has_ends_and_a_site_several_variables(outside, padding):
    def slope(t, state):
        u, v = np.split(state, 2)
        return np.r_[v, np.diff(np.pad(u, 1, padding), 2) - 0.1 * np.arange(6) * v + np.sin(t)]

    values = simulate(
        kind="lattice",
        equations={"u": "v", "v": "u[i+1] - 2*u + u[i-1] - 0.1*i*v[i] + sin(t)"},
        initial={"u": "cos(i)", "v": 0},
        **{"boundary": "line", "outside": outside, "sites": 6, "step": 0.01, "samples": 301},
    )
    assert_allclose(values[-1], integrate(slope, values[0], 3), atol=1e-7)


@pytest.mark.parametrize("keys", [LORENZ96, KURAMOTO])
def test_noise_is_seeded(keys):
    first, again, other = (simulate(**keys | {"samples": 3, "seed": seed}) for seed in (0, 0, 1))
    assert_array_equal(first, again)
    assert np.std(first - other) > 0.5


def test_exponents():
    forty = source(**LORENZ96 | {"sites": 40})
    assert forty.lyapunov(30_000) == pytest.approx(2.27, rel=0.1)
    assert source(**KURAMOTO | {"step": 0.5}).lyapunov(8000) == pytest.approx(0.048, rel=0.25)


def test_a_field_agrees_with_finite_differences():
    """On a grid four times as fine, of eighth order, and with another integrator in time."""
    x = 22 * np.arange(192) / 192
    weights = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / (840 * x[1])
    d = sum(weight * np.roll(np.eye(192), k - 4, axis=1) for k, weight in enumerate(weights))
    linear = -d @ d - np.linalg.matrix_power(d, 4)
    start = np.cos(2 * np.pi * x / 22) + 0.5 * np.sin(4 * np.pi * x / 22)
    exact = solve_ivp(
        lambda t, u: linear @ u - u * (d @ u),
        (0, 10),
        start,
        "Radau",
        jac=linear,
        rtol=1e-8,
        atol=1e-10,
    )
    values = simulate(**WAVE | {"step": 0.02, "every": 500, "samples": 2})
    assert_allclose(values[-1], exact.y[::4, -1], atol=1e-5)


def test_the_field_solver_is_of_fourth_order():
    """Against the Cole-Hopf solution of Burgers' equation."""
    x, decay = 2 * np.pi * np.arange(64) / 64, np.exp(-0.2)
    keys = {"kind": "pde", "linear": "0.2*u_xx", "nonlinear": "-u*u_x", "length": 2 * np.pi}
    keys |= {"sites": 64, "initial": "0.4*sin(x)/(1.5 + cos(x))", "samples": 2}
    exact = 0.4 * decay * np.sin(x) / (1.5 + decay * np.cos(x))
    errors = [abs(simulate(**keys, step=1 / n, every=n)[1] - exact).max() for n in (16, 32, 64)]
    assert_allclose(-np.diff(np.log2(errors)), 4, atol=0.25)


def test_several_fields_with_dispersion_and_forcing():
    values = simulate(
        kind="pde",
        linear={"a": "-a_xxx", "b": "-c*b_x"},
        nonlinear={"b": "cos(t)"},
        parameters={"c": 2},
        initial={"a": "sin(2*x)", "b": "cos(x)"},
        **{"length": 2 * np.pi, "sites": 15, "step": 0.01, "every": 100, "samples": 2},
    )
    x = 2 * np.pi * np.arange(15) / 15
    assert_allclose(values[1], np.r_[np.sin(2 * x + 8), np.cos(x - 2) + np.sin(1)], atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sites": 20, "initial": None}, "^The grid is too coarse"),
        ({"sites": 14}, "blew up .* grid is too coarse"),
        ({"step": 2.5}, "`step` is too long"),
        ({"step": 50}, "blew up .* `step` is too long"),
    ],
)
def test_a_field_that_is_not_resolved_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        simulate(**WAVE | {"samples": 100} | changes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (KURAMOTO | {"sites": 6}, "sites: the grid is too coarse"),
        (KURAMOTO | {"linear": "-u*u_xx"}, "linear: .* Move the others"),
        (KURAMOTO | {"linear": "sin(x)*u_xx"}, "linear: .* Move the others"),
        (KURAMOTO | {"linear": "u_xx + 1"}, "linear: .* Move the others"),
        (KURAMOTO | {"linear": {"u": "v_xx", "v": "v"}, "nonlinear": {}}, "Move the others"),
        (KURAMOTO | {"linear": {"u": "u_xx", "v": "v"}}, "nonlinear: give it for each of u, v"),
        (KURAMOTO | {"nonlinear": "u_yy"}, "unknown symbol 'u_yy'"),
        (KURAMOTO | {"nonlinear": "u[1]"}, "needs `kind: lattice`"),
        (KURAMOTO | {"initial": "1/x"}, "initial: it is not finite"),
        (KURAMOTO | {"parameters": {"x": 1}}, "parameters.x: this is also a variable"),
        (LORENZ96 | {"equations": {"x": "x[i/2]"}}, "equations.x: an index is a whole number"),
        (LORENZ96 | {"equations": {"x": "x[x]"}}, "an index is a whole number"),
        (LORENZ96 | {"equations": {"x": "F[i]"}}, "'F' has no equation"),
        (LORENZ96 | {"equations": {"x": "x[i, 1]"}}, "cannot read"),
        (LORENZ96 | {"equations": {"x": "[x][0]"}}, "cannot read"),
        (LORENZ96 | {"equations": {"i": "1"}}, "`i` is the position"),
        (LORENZ96 | {"outside": 0}, "a ring has no ends"),
        (LORENZ96 | {"initial": {"y": 1}}, "initial.y: it has no equation"),
    ],
)
def test_mistakes_name_their_key(keys, message):
    with pytest.raises(InputError, match=message):
        validate({"systems": {"s": {"source": keys}}})


def test_a_source_is_a_lattice_while_it_has_all_its_sites(tmp_path):
    keys = LORENZ96 | {"equations": {"u": "v[i+1]", "v": "-u"}, "sites": 5, "samples": 40}
    assert dataset(source=keys, columns=["v"]).roles.lattice == Lattice("ring", 5)
    assert dataset(source=keys, columns=["u1", "u2", "u3"]).roles.lattice is None
    assert dataset(source=keys, columns=["u1", "u2", "u3"], lattice="line").roles.lattice
    dataset(source=keys).save(tmp_path / "data.npz")
    assert Dataset.load(tmp_path / "data.npz").roles.lattice == Lattice("ring", 5, 2)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("u1 v1 u2 v2 u3 v3", ["u1 u2 u3", "v1 v2 v3"]),
        ("a_0 a_1 a_2 b_0 b_1 b_2", ["a_0 a_1 a_2", "b_0 b_1 b_2"]),
        ("a1 a2 a3 b4 b5 b6", None),
        ("north middle south", None),
        ("10 20 30", None),
        ("a1 b1 c1", None),
    ],
)
def test_names_tell_variables_from_sites(names, expected):
    assert list(map(" ".join, by_variable(names.split()))) == (expected or [names])


@pytest.mark.parametrize(
    ("names", "noted"),
    [("u1 v1 u2 v2 u3", True), ("u1 v1 u2 v2", True), ("u1 u2 u3 v1 v2 v3 depth", True)]
    + [(names, False) for names in ("u1 v1 u2 v2 u3 v3", "a1 a2 a3 b4 b5", "a1 b1 c1")],
)
def test_variables_that_are_taken_for_sites_get_a_note(tmp_path, names, noted):
    values = np.random.default_rng(0).normal(size=(99, len(names.split())))
    np.savetxt(path := tmp_path / "a.txt", values, header=names, comments="")
    system = {"source": {"kind": "file", "path": str(path)}, "lattice": "line"}
    notes = " ".join(validate({"systems": {"s": system}}).systems["s"].notes())
    assert ("of one variable. If u, v are variables" in notes) == noted
