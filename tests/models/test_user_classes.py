"""A user's own class is treated as our estimators are, whichever methods it has."""

import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kernel_ngrc import NGRC, InputError, load
from kernel_ngrc.analysis.exponents import learned_exponent, learned_spectrum
from kernel_ngrc.config.options import Metrics
from kernel_ngrc.config.root import validate
from kernel_ngrc.estimators.user_class import user_estimator
from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.steps import training
from kernel_ngrc.steps.dynamics import learned_exponents, sweep_model
from kernel_ngrc.steps.measurement import measure
from kernel_ngrc.steps.outcomes import load_outcome, save_outcome
from kernel_ngrc.steps.rollout import roll_out
from support import LOGISTIC, LORENZ, ROOT, SETTINGS, dataset

MODULE = """
import sys
import numpy as np
from kernel_ngrc import NGRC

class Base:
    def __init__(self, delays=2, ridge=1e-2):
        self.inner = NGRC(delays=delays, ridge=ridge)
    def fit(self, inputs, targets=None, drivers=None):
        self.inner.fit(inputs, targets, drivers=drivers)
        for array in inputs if isinstance(inputs, list) else [inputs]:
            array[:] = 0

class Forecasts(Base):
    def forecast(self, steps, history=None, drivers=None):
        path = self.inner.forecast(steps, history, drivers=drivers)
        history[:] = 0
        return path

class Predicts(Base):
    def predict(self, inputs, history=None, drivers=None):
        return self.inner.predict(inputs, history, drivers=drivers)

class Both(Forecasts, Predicts):
    pass

class Unpicklable(Both):
    def fit(self, series):
        self.function = lambda: None
        super().fit(series)

class Faulty:
    def __init__(self, fault):
        self.fault = fault
        assert fault != "init", "no"
    def fit(self, series):
        if self.fault == "exit":
            sys.exit("bye")
    def forecast(self, steps, history):
        if self.fault == "late" and steps > 50:
            raise KeyError("far")
        wrong = {"shape": np.zeros((3, steps)), "none": None, "words": "path"}
        wrong["complex"] = np.full((steps, 3), 1j)
        return wrong.get(self.fault, np.tile(history[-1], (steps, 1)))

class Blank(Forecasts):
    lost = slice(None)
    def predict(self, inputs, history):
        outputs = self.inner.predict(inputs, history)
        outputs[self.lost] = np.nan
        return outputs

class Patchy(Blank):
    lost = slice(5, 8)

class Void(Base):
    def forecast(self, steps, history):
        return np.full((steps, 3), np.nan)

class Average:
    def fit(self, series, drivers=None):
        pass
    def forecast(self, steps, history):
        return np.tile(history.mean(axis=0), (steps, 1))

class Logistic(Average):
    def forecast(self, steps, history, drivers):
        path = [history[-1, 0]]
        for rate in drivers[len(history):, 0]:
            path.append(rate * path[-1] * (1 - path[-1]))
        return path[1:]
"""
HENON = {"kind": "map", "equations": {"x": "1 - 1.4*x^2 + y", "y": "0.3*x"}, "samples": 360}
HENON |= {"initial": {"x": 0.1, "y": 0.1}, "discard": 50}
SOURCE = LORENZ | {"step": 0.02, "discard": 300, "samples": 360}
TASKS = {
    "series": {"train": 300},
    "driven": {"train": 300, "drivers": ["z"]},
    "input/output": {"train": 300, "inputs": ["x"], "targets": ["y", "z"]},
    "held out": {
        "source": SOURCE
        | {"initial": [dict.fromkeys("xyz", k) for k in (1, 2, 3)], "samples": 150},
        "test_groups": ["2"],
        "warmup": 100,
    },
}
ROLLOUT = Metrics(starts=3).model_dump() | {"exponent": False}


@pytest.fixture(scope="module", autouse=True)
def module(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    (folder / "user_models.py").write_text(MODULE)
    sys.path.insert(0, str(folder))
    yield
    sys.path.remove(str(folder))


def rolled_out(model, data):
    rollouts = roll_out(model, data, SETTINGS | ROLLOUT)
    return [rollouts.forecast], rollouts


def train(data, estimator, arguments):
    settings = {"method": "given", "estimator": estimator, "arguments": arguments}
    return training.train(TrainingData.of(data), settings).model


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("name", ["Both", "Forecasts", "Predicts"])
def test_a_wrapper_of_ours_gives_our_forecasts(name, task):
    data = dataset(**{"source": SOURCE} | TASKS[task])
    theirs = train(data.training_set(), f"user_models:{name}", {})
    if (name, task) == ("Forecasts", "input/output"):
        assert "has no `predict`" in str(theirs)
        return
    paths, found = rolled_out(theirs, data)
    ours = NGRC(delays=2, ridge=1e-2).fit_prepared(data.training_set())
    expected_paths, expected = rolled_out(ours, data)
    assert np.isfinite(paths).all()
    assert_allclose(paths, expected_paths, atol=1e-6)
    for values, expected_values in zip(found.trials or [], expected.trials or [], strict=True):
        assert_allclose(values, expected_values, atol=1e-6)


def searched(estimator, grid, data):
    settings = {"method": "spelled_out", "estimator": estimator, "arguments": {}, "grids": [grid]}
    settings |= {"scorer": {"score": "horizons"}, "prune": False}
    return pd.DataFrame(training.train(TrainingData.of(data.training_set()), settings).trials).T


@pytest.mark.filterwarnings("ignore::kernel_ngrc.DivergenceWarning", "ignore::UserWarning")
def test_it_is_scored_on_the_same_folds():
    data, grid = dataset(source=SOURCE, train=300), {"delays": [1, 2], "ridge": [1e-2, 1.0]}
    ours, theirs = (searched(name, grid, data) for name in ("ngrc", "user_models:Both"))
    assert_allclose(list(theirs["score"]), list(ours["score"]), rtol=1e-6)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("init", "user_models:Faulty raised AssertionError in user_models.py, line 35: no."),
        ("exit", "Faulty.fit raised SystemExit in user_models.py, line 38: bye."),
        ("late", "Faulty.forecast raised KeyError in user_models.py, line 41: 'far'."),
        ("shape", "returned shape (3, 60). It must return an array of shape (60, 3)"),
        ("none", "Faulty.forecast returned None."),
        ("words", "Faulty.forecast returned a str."),
        ("complex", "Faulty.forecast returned complex numbers."),
    ],
)
def test_a_fault_fails_its_row_or_its_candidate_with_the_cause(fault, reason):
    data = dataset(source=SOURCE, train=300)
    model = train(data.training_set(), "user_models:Faulty", {"fault": fault})
    assert reason in rolled_out(model, data)[1].failure
    trials = searched("user_models:Faulty", {"fault": [fault, "never"]}, data)
    assert list(trials["status"]) == ["failed", "ok"]


@pytest.mark.parametrize("name", ["user_models:Both", "user_models:Unpicklable"])
def test_only_its_own_row_opens_its_file(name, tmp_path):
    data, path = dataset(source=SOURCE, train=300), tmp_path / "model.npz"
    save_outcome(model := train(data.training_set(), name, {"delays": 1}), path)
    assert ("pickle" in np.load(path)) == (name == "user_models:Both")
    reopened = load_outcome(path, name, data)
    assert np.array_equal(rolled_out(reopened, data)[0], rolled_out(model, data)[0])
    for opened in (lambda: load(path), lambda: load_outcome(path, "ngrc", data)):
        with pytest.raises(InputError, match="as a pickle, which `load` never runs"):
            opened()


@pytest.mark.parametrize(
    ("name", "status", "reason"),
    [
        ("Void", "failed", "Its outputs are all NaN"),
        ("Blank", "failed", "Its outputs are all NaN"),
        ("Patchy", "diverged", "Some of its one-step predictions"),
    ],
)
def test_a_model_that_gives_no_numbers_is_not_ok(name, status, reason):
    data = dataset(source=SOURCE, train=300)
    _, rollouts = rolled_out(train(data.training_set(), f"user_models:{name}", {}), data)
    found = measure(data, rollouts, SETTINGS | ROLLOUT)
    assert found["status"] == status
    assert reason in found["reason"]


def test_a_regressor_whose_predict_takes_any_keywords_is_given_no_history():
    data = dataset(source=SOURCE, train=300, inputs=["x", "y"], targets=["x", "y"])
    model = train(data.training_set(), "sklearn.ensemble:BaggingRegressor", {"random_state": 0})
    expected = model.fitted_.model.core.model.predict(data.tests[0].rest.drivers)
    assert_allclose(rolled_out(model, data)[0][0], expected)


def test_a_regressor_of_scikit_learn_maps_inputs_to_targets():
    data = dataset(source=SOURCE, train=300, inputs=["x", "y"], targets=["x"])
    model = train(data.training_set(), "sklearn.linear_model:Ridge", {"alpha": 1e-9})
    assert_allclose(rolled_out(model, data)[0][0], data.truth, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"estimator": "absent:Model"}, "m.estimator: importing 'absent' failed"),
        ({"estimator": "user_models:Bothe"}, "Did you mean 'Both'"),
        ({"estimator": "user_models:Base"}, "must be a class with `fit`, and `forecast` or"),
        ({"estimator": "user_models:Both", "search": {"delay": [1]}}, "Did you mean 'delays'"),
        ({"estimator": "user_models:Both", "ridge": 1e999}, "m.ridge: give finite numbers"),
        ({"estimator": "user_models:Faulty"}, "m.fixed: .* needs a value for 'fault'"),
    ],
)
def test_a_mistake_is_named(model, message):
    with pytest.raises(InputError, match=message):
        validate({"systems": {"s": {"source": SOURCE, "models": {"m": {"fixed": {}} | model}}}})


def test_the_echo_state_network_learns_lorenz(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "config/examples")
    data = dataset(source=SOURCE | {"samples": 1100}, train=1000)
    estimator = user_estimator("echo_state:EchoState")
    first, again, other = (estimator(units=100, seed=seed) for seed in (1, 1, 2))
    paths = [
        rolled_out(own.fit_prepared(data.training_set()), data)[0][0]
        for own in (first, again, other)
    ]
    assert abs(paths[0] - data.truth).max() < 1
    assert np.array_equal(paths[0], paths[1]) and not np.array_equal(paths[0], paths[2])


@pytest.mark.parametrize("name", ["Both", "Predicts"])
def test_stepping_it_gives_the_exponents_of_the_model_inside(name):
    data = dataset(source=HENON, train=300)
    theirs = train(data.training_set(), f"user_models:{name}", {"delays": 2, "ridge": 1e-12})
    assert theirs.fitted_.model.bare.context == 2
    test = data.tests[0]
    steps = 30  # before chaos has made much of the rounding by which `predict` differs
    found = learned_spectrum(theirs.fitted_, test.past, np.empty((steps, 0)), 1, whole=True)
    inside = theirs.fitted_.model.core.model.inner
    with pytest.warns(UserWarning, match="more than one row"):
        assert_allclose(found.exponents, inside.lyapunov_spectrum(1, steps), rtol=1e-4)
    assert learned_exponent(theirs.fitted_, test, 200) == pytest.approx(0.42, abs=0.1)


def test_stepping_it_sweeps_a_parameter():
    source = LOGISTIC | {"equations": {"x": "r*x*(1 - x)"}, "samples": 150}
    data = dataset(source=source | {"parameters": {"r": [3.3, 3.6, 3.9]}})
    swept = sweep_model(train(data.training_set(), "user_models:Logistic", {}), data, "r", [3.5])
    assert [(found["regime"], found["cycle"]) for found in swept["outcomes"]] == [("cycles", 4)]


def test_a_class_that_heeds_all_its_history_says_why_it_has_no_exponents():
    data = dataset(source=HENON, train=300)
    found = learned_exponents(train(data.training_set(), "user_models:Average", {}), data, None)
    assert "Average are random, or depend on over 294 rows" in found["note"]
