"""The shipped configs against the paper: its hyperparameters, its logs and its headline results."""

import numpy as np
import pytest

from kernel_ngrc.config.root import load_config
from kernel_ngrc.metrics.errors import nmse, relative_errors, valid_steps
from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.selection.scores import Scorer
from support import ROOT


def systems(name):
    return load_config([], {}, ROOT / "config" / name).systems


PAPER = systems("config.yaml")


def data_of(name):
    return PAPER[name].dataset(PAPER[name].source.record())


def forecast(system, model, data):
    spec = PAPER[system].models[model]
    fitted = spec.build(spec.fixed_arguments).fit_prepared(data.training_set()).fitted_
    return fitted.model.run(data.tests[0].cut(4500))


def test_each_search_includes_the_papers_choice():
    models = [model for system in PAPER.values() for model in system.models.values()]
    assert len(models) == 9
    assert all(len(m.candidates) >= 30 and m.fixed_arguments in m.candidates for m in models)


def test_the_full_search_has_every_candidate():
    full = systems("full-search.yaml").values()
    assert sum(len(m.candidates) for system in full for m in system.models.values()) == 32_235


@pytest.mark.parametrize("config", ["best.yaml", "full-search.yaml"])
def test_other_configs_train_on_the_papers_samples(config):
    for name, system in systems(config).items():
        assert system.train == PAPER[name].train
        assert system.source.model_dump(exclude={"samples"}) == PAPER[name].source.model_dump(
            exclude={"samples"}
        )


@pytest.mark.parametrize(
    ("system", "model", "candidate", "logged"),
    [
        ("mackey_glass", "volterra", {"memory": 0.9, "theta": 0.3, "ridge": 1e-7}, 4.836e-5),
        ("mackey_glass", "volterra", {"memory": 0.9, "theta": 0.5, "ridge": 1e-6}, 1.497e-3),
        ("mackey_glass", "volterra", {"memory": 0.8, "theta": 0.5, "ridge": 1e-7}, 1.161e-2),
        ("lorenz", "polynomial", {"delays": 4, "degree": 2, "ridge": 1e-5}, 8.489e-5),
    ],
)
def test_the_authors_logged_scores(system, model, candidate, logged):
    folds = TrainingData.of(
        data_of(system).training_set(), **PAPER[system].folds.model_dump()
    ).folds
    estimator = PAPER[system].models[model].build(candidate)
    scores = [Scorer()(estimator.fit_prepared(fold.data).fitted_.model, fold) for fold in folds]
    assert np.mean(scores) == pytest.approx(logged, rel=0.1)


@pytest.mark.parametrize(
    ("system", "model", "low", "high"),
    [
        ("lorenz", "ngrc", 7, 20),
        ("lorenz", "polynomial", 8.85, 9.45),
        ("lorenz", "volterra", 10.27, 10.87),
        ("mackey_glass", "ngrc", 0.1, 1),
    ],
)
def test_valid_times(system, model, low, high):
    data = data_of(system)
    errors = relative_errors(data.truth[:4500], forecast(system, model, data), "state", None)
    assert low < valid_steps(errors, 0.2) * data.timeline.step * PAPER[system].lyapunov < high


def test_volterra_beats_ngrc_on_bekk():
    data = data_of("bekk")
    volterra, ngrc = (
        nmse(data.truth, forecast("bekk", model, data)) for model in ("volterra", "ngrc")
    )
    assert volterra < 0.8 * ngrc
