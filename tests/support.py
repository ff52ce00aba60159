"""Shared by the tests: systems, their data, and small models."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from kernel_ngrc import NGRC, AdditiveNGRC, GaussianKernel, PolynomialKernel, VolterraKernel, load
from kernel_ngrc.config.options import Metrics
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.recurrences.basis import Inputs
from kernel_ngrc.selection.default_search import DefaultSearch
from kernel_ngrc.selection.defaults import defaults
from kernel_ngrc.sources.task import Task
from kernel_ngrc.steps.measurement import measure
from kernel_ngrc.steps.rollout import roll_out

ROOT = Path(__file__).parents[1]
LORENZ = {
    "kind": "ode",
    "equations": {"x": "10*(y - x)", "y": "28*x - y - x*z", "z": "x*y - 8/3*z"},
    "initial": {"x": 0, "y": 1, "z": 1.05},
    "step": 0.005,
}
LORENZ_LAW = {
    "x": {"x": -10, "y": 10},
    "y": {"x": 28, "y": -1, "x*z": -1},
    "z": {"z": -8 / 3, "x*y": 1},
}
LOGISTIC = {"kind": "map", "equations": {"x": "4*x*(1 - x)"}, "initial": {"x": 0.3}}
_LAST_TEN = " + ".join(f"y(t - {lag})" for lag in range(10))
NARMA = {
    "kind": "map",
    "random": {"u": "uniform(0, 0.5)"},
    "equations": {"y": f"0.3*y + 0.05*y*({_LAST_TEN}) + 1.5*u(t - 9)*u + 0.1"},
    "initial": {"y": 0},
}
LORENZ96 = {
    "kind": "lattice",
    "equations": {"x": "(x[i+1] - x[i-2])*x[i-1] - x[i] + F"},
    "parameters": {"F": 10},
    "sites": 20,
    "step": 0.01,
}
KURAMOTO = {
    "kind": "pde",
    "linear": "-u_xx - u_xxxx",
    "nonlinear": "-u*u_x",
    "length": 22,
    "sites": 48,
    "step": 0.25,
}


# Every estimator and way of solving it, small and well conditioned.
VARIANTS = {
    "ngrc": NGRC(delays=2, ridge=1e-4),
    "decays": NGRC(delays=2, decays=[0.5], ridge=1e-3, increments=False),
    "polynomial features": PolynomialKernel(delays=2, ridge=1e-5),
    "polynomial": PolynomialKernel(delays=3, degree=9, ridge=1e-1),
    "polynomial landmarks": PolynomialKernel(delays=3, degree=5, ridge=1e-3, landmarks=60),
    "volterra": VolterraKernel(memory=0.8, washout=3, ridge=1e-6),
    "volterra landmarks": VolterraKernel(memory=0.8, washout=3, ridge=1e-6, landmarks=60),
    "gaussian": GaussianKernel(delays=2, gamma=0.1, ridge=1e-5),
    "gaussian landmarks": GaussianKernel(delays=2, gamma=0.1, ridge=1e-5, landmarks=60),
    "volterra extended": VolterraKernel(memory=0.8, washout=3, ridge=1e-6, precision="extended"),
    "gaussian extended": GaussianKernel(delays=2, gamma=0.1, ridge=1e-5, precision="extended"),
    "additive": AdditiveNGRC(delays=2, degree=3, ridge=1e-4),
}


def rig(rows, seed=0):
    """A nonlinear spring's position, and the force that acts on it in the same row."""
    random = np.random.default_rng(seed)
    force, position = random.uniform(-1, 1, rows), random.uniform(-1, 1, rows)
    for t in range(2, rows):
        spring = 0.9 * position[t - 1] - 0.4 * position[t - 2] - 0.05 * position[t - 1] ** 2
        position[t] = spring + 0.5 * force[t] + 0.2 * force[t - 1]
    return position, force


def solved(law, start, times):
    """A DataFrame of the solution of `law(t, *state)` from `start` at t = 0, at those times."""

    def slope(t, state):
        return law(t, *state)

    span, state = (0, times[-1]), list(start.values())
    values = solve_ivp(slope, span, state, "DOP853", times, rtol=1e-11, atol=1e-11).y.T
    return pd.DataFrame(values, times, list(start))


def lorenz_at(times):
    def law(t, x, y, z):
        return [10 * (y - x), 28 * x - y - x * z, x * y - 8 / 3 * z]

    return solved(law, {"x": -5, "y": -6, "z": 22}, times)


def noisy(clean, size):
    """Add white noise of that size, in standard deviations of each column."""
    draws = np.random.default_rng(0).normal(size=clean.shape)
    return clean + size * np.asarray(clean).std(axis=0) * draws


def assert_law(model, law, rtol):
    """The model has exactly the terms of that law, and nearly its weights."""
    found = {name: own[own != 0].to_dict() for name, own in model.coefficients().items()}
    assert {name: set(own) for name, own in found.items()} == {n: set(t) for n, t in law.items()}
    for name, terms in law.items():
        assert_allclose([found[name][term] for term in terms], list(terms.values()), rtol)


def seasonal(rows, period=12, trend=0.0, noise=0.3, seed=0):
    """A season of uneven shape, on a straight trend, with white noise."""
    random = np.random.default_rng(seed)
    shape = np.resize(random.normal(0, 2, period), rows)
    return 20 + shape + trend * np.arange(rows) + random.normal(0, noise, rows)


MODELS = ["ngrc", "polynomial", "volterra", "gaussian", "additive"]  # the default rows


def default_costs(name, data):
    """What each candidate of one default search would cost, on that `TrainingSet`."""
    search = DefaultSearch(data)
    found = search.candidates(defaults(data.roles)[name].entries)
    return [candidate.model.cost(search.data.extent) for _, candidate in found]


def tried(model):
    """The hyperparameters of each candidate that a fitted `Auto` scored, as one text."""
    board = model.leaderboard_
    return " ".join(board["estimator"] + " " + board["hyperparameters"])


def source(**keys):
    return Task.model_validate({"source": keys}).source


def simulate(**keys):
    return source(**keys).record()[0].values


def dataset(**keys):
    task = Task.model_validate(keys)
    return task.dataset(task.source.record())


SETTINGS = Metrics().model_dump() | {"lyapunov": None, "exponent": False}


def metrics(data, model, folder):
    """What the workflow would write to metrics.json."""
    model.fit_prepared(data.training_set()).save(folder / "model.npz")
    data.save(folder / "data.npz")
    data = Dataset.load(folder / "data.npz")
    return measure(data, roll_out(load(folder / "model.npz"), data, SETTINGS), SETTINGS)


def read_forecast(path):
    """The values of a forecast.csv that has one trajectory."""
    return pd.read_csv(path, index_col=0).to_numpy()


def volterra_series(z, lam, theta, terms=200):
    """The paper's infinite sum, on inputs padded with zeros."""
    padded = np.vstack([np.zeros((terms, z.shape[1])), z])
    total, term = np.ones((len(z), len(z))), 1.0
    for lag in range(terms):
        past = padded[terms - lag : len(padded) - lag]
        term = term * lam**2 / (1 - theta**2 * past @ past.T)
        total += term
    return total


def one_input_sequence(z, first=0):
    """What an estimator's `_sections` takes, for the scaled inputs `z` of one trajectory."""
    return Inputs(z, np.zeros(1, np.int64), first, Roles(1, z.shape[1], False))


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))
