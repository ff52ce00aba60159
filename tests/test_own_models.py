"""A user's own class is treated as our estimators are, whichever methods it has."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kernel_ngrc import NGRC, InputError, load
from kernel_ngrc.config.options import Metrics
from kernel_ngrc.config.root import validate
from kernel_ngrc.estimators.own import own_estimator
from kernel_ngrc.metrics.evaluation import Timescale
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.cross_validation import given_space, search_share
from kernel_ngrc.steps.outcomes import load_outcome, save_outcome
from kernel_ngrc.steps.rollout import roll_out
from kernel_ngrc.steps.training import train
from support import LORENZ, ROOT, dataset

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
        return wrong.get(self.fault, np.tile(history[-1], (steps, 1)))
"""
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
    (folder / "own_models.py").write_text(MODULE)
    sys.path.insert(0, str(folder))
    yield
    sys.path.remove(str(folder))


def rolled_out(model, data):
    return roll_out(model, data, Timescale(1, ""), ROLLOUT)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("name", ["Both", "Forecasts", "Predicts"])
def test_a_wrapper_of_ours_gives_our_forecasts(name, task):
    data = dataset(**{"source": SOURCE} | TASKS[task])
    theirs = train(data.training_set(), f"own_models:{name}", {})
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
    settings = {"estimator": estimator, "common": {}, "grids": [grid]}
    settings |= {"scorer": {"score": "horizons"}, "prune": False}
    return search_share(TrainingData.of(data.training_set()), given_space(settings), settings)


@pytest.mark.filterwarnings("ignore::kernel_ngrc.DivergenceWarning", "ignore::UserWarning")
def test_it_is_scored_on_the_same_folds():
    data, grid = dataset(source=SOURCE, train=300), {"delays": [1, 2], "ridge": [1e-2, 1.0]}
    ours, theirs = (searched(name, grid, data).records[0] for name in ("ngrc", "own_models:Both"))
    assert theirs.leader.candidate == ours.leader.candidate
    for own, expected in zip(theirs.trials, ours.trials, strict=True):
        assert_allclose(own.fold_scores, expected.fold_scores, rtol=1e-6)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("init", "own_models:Faulty raised AssertionError in own_models.py, line 35: no."),
        ("exit", "Faulty.fit raised SystemExit in own_models.py, line 38: bye."),
        ("late", "Faulty.forecast raised KeyError in own_models.py, line 41: 'far'."),
        ("shape", "returned shape (3, 60). It must return an array of shape (60, 3)"),
        ("none", "Faulty.forecast returned None."),
        ("words", "Faulty.forecast returned a str."),
    ],
)
def test_a_fault_fails_its_row_or_its_candidate_with_the_cause(fault, reason):
    data = dataset(source=SOURCE, train=300)
    model = train(data.training_set(), "own_models:Faulty", {"fault": fault})
    assert reason in rolled_out(model, data)[1].failure
    (record,) = searched("own_models:Faulty", {"fault": [fault, "never"]}, data).records
    assert [trial.status for trial in record.trials] == ["failed", "ok"]


@pytest.mark.parametrize("name", ["own_models:Both", "own_models:Unpicklable"])
def test_only_its_own_row_opens_its_file(name, tmp_path):
    data, path = dataset(source=SOURCE, train=300), tmp_path / "model.npz"
    save_outcome(model := train(data.training_set(), name, {"delays": 1}), path)
    assert ("pickle" in np.load(path)) == (name == "own_models:Both")
    reopened = load_outcome(path, name, data)
    assert np.array_equal(rolled_out(reopened, data)[0], rolled_out(model, data)[0])
    for opened in (lambda: load(path), lambda: load_outcome(path, "ngrc", data)):
        with pytest.raises(InputError, match="as a pickle, which `load` never runs"):
            opened()


def test_a_regressor_of_scikit_learn_maps_inputs_to_targets():
    data = dataset(source=SOURCE, train=300, inputs=["x", "y"], targets=["x"])
    model = train(data.training_set(), "sklearn.linear_model:Ridge", {"alpha": 1e-9})
    assert_allclose(rolled_out(model, data)[0][0], data.truth, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"estimator": "absent:Model"}, "m.estimator: importing 'absent' failed"),
        ({"estimator": "own_models:Bothe"}, "Did you mean 'Both'"),
        ({"estimator": "own_models:Base"}, "must be a class with `fit`, and `forecast` or"),
        ({"estimator": "own_models:Both", "search": {"delay": [1]}}, "Did you mean 'delays'"),
        ({"estimator": "own_models:Both", "ridge": 1e999}, "m.ridge: give finite numbers"),
        ({"estimator": "own_models:Faulty"}, "m.fixed: .* needs a value for 'fault'"),
    ],
)
def test_a_mistake_is_named(model, message):
    with pytest.raises(InputError, match=message):
        validate({"systems": {"s": {"source": SOURCE, "models": {"m": {"fixed": {}} | model}}}})


def test_the_echo_state_network_learns_lorenz(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "config/examples")
    data = dataset(source=SOURCE | {"samples": 1100}, train=1000)
    estimator = own_estimator("echo_state:EchoState")
    first, again, other = (estimator(units=100, seed=seed) for seed in (1, 1, 2))
    paths = [
        rolled_out(own.fit_prepared(data.training_set()), data)[0][0]
        for own in (first, again, other)
    ]
    assert abs(paths[0] - data.truth).max() < 1
    assert np.array_equal(paths[0], paths[1]) and not np.array_equal(paths[0], paths[2])
