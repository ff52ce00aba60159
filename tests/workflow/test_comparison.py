"""The paper's three estimators, compared by their default searches."""

import numpy as np
import pandas as pd
import pytest

from kernel_ngrc import NGRC, Auto, VolterraKernel
from kernel_ngrc.config.options import Metrics
from kernel_ngrc.metrics.evaluation import Skill
from kernel_ngrc.metrics.skill import Losses
from kernel_ngrc.steps.measurement import measure
from kernel_ngrc.steps.rollout import roll_out
from running import run, run_watched, undeclared, write_config
from support import LOGISTIC, LORENZ, NARMA, SETTINGS, dataset, simulate

pytestmark = pytest.mark.xdist_group("comparison")

THREE = ["ngrc", "polynomial", "volterra"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("narma")
    system = {"source": NARMA | {"samples": 1400}, "train": 900, "models": THREE}
    system |= {"inputs": ["u"], "targets": ["y"], "lead": 1, "baselines": False}
    write_config(folder, {"systems": {"narma": system}})
    run_watched(folder)
    assert not any(undeclared(folder).values())
    return folder / "results"


def test_each_grid_is_scored_in_full(results):
    for name in THREE:
        trials = pd.read_csv(results / f"runs/narma/{name}/cv.csv")
        assert len(trials) >= 30
        assert set(trials["status"]) == {"ok"}
    assert trials["theta"].min() <= 0.05


def test_the_table_suits_a_map_from_inputs_to_targets(results):
    header, _, *lines = (results / "tables/errors.md").read_text().strip().splitlines()
    assert header == "| System | Model | NMSE | NRMSE |"
    assert [line.split(" | ")[1] for line in lines] == [
        "NG-RC",
        "Polynomial",
        "Volterra, 800 landmarks",
    ]
    errors = pd.read_csv(results / "tables/errors.csv")
    assert errors["nmse"].max() < 0.05
    assert np.allclose(errors["nrmse"] ** 2, errors["nmse"])


def test_it_writes_what_a_comparison_needs_and_no_more(results):
    written = {
        path.stem for folder in ("tables", "figures") for path in (results / folder).iterdir()
    }
    figures = {"forecast_narma_search", "kernels_narma", "landscape_narma"}
    assert written == {"errors", "hyperparameters"} | figures
    assert (pd.read_csv(results / "timings/times.csv")["seconds"] > 0).all()


@pytest.mark.parametrize("model", [NGRC(ridge=1e-2), VolterraKernel(ridge=1e-4)])
def test_the_defaults_do_not_depend_on_the_units(model, lorenz):
    scale, shift = np.array([1e-4, 1, 1e5]), np.array([3, -200, 0])
    plain = model.fit(lorenz[:600]).forecast(10)
    rescaled = model.fit(lorenz[:600] * scale + shift).forecast(10)
    assert np.allclose((rescaled - shift) / scale, plain, atol=1e-4)


def test_a_model_whose_hindcasts_blow_up_is_not_ok():
    data = dataset(source=LOGISTIC | {"samples": 200})
    rollouts = roll_out(
        NGRC(delays=1).fit_prepared(data.training_set()), data, SETTINGS | {"steps": 5}
    )
    settings = Metrics(steps=5).model_dump()
    assert measure(data, rollouts, settings)["status"] == "ok"
    losses = Losses(np.array([0.1, np.inf, 0.2]).reshape(3, 1, 1), 1.0)
    scores = dict.fromkeys(["coverage", "width"], np.full((1, 1), np.nan))
    rollouts.skill = Skill(scores, losses, scores, losses)
    found = measure(data, rollouts, settings)
    assert (found["status"], found["reason"]) == ("diverged", "1 of its 3 hindcasts blew up.")


def test_auto_is_about_as_good_as_the_volterra_kernel_on_narma():
    y, u = simulate(**NARMA | {"samples": 2001}).T
    inputs, targets = u[:-1], y[1:]
    model = Auto().fit(inputs[:1500], targets[:1500])
    errors = model.predict(inputs[1500:]).ravel() - targets[1500:]
    assert np.mean(errors**2) < 0.02 * targets.var()


def test_the_published_values_stand_beside_ours(tmp_path):
    system = {"source": LORENZ | {"samples": 1500}, "lyapunov": 0.9, "baselines": False}
    system["models"] = {"ngrc": {"fixed": {"delays": 3}}}
    write_config(tmp_path, {"compare_with_paper": True, "systems": {"lorenz": system}})
    run(tmp_path, "results/tables/comparison.md", "results/figures/comparison_fixed.png")
    assert "7.18" in (tmp_path / "results/tables/comparison.md").read_text()
    assert (tmp_path / "results/figures/comparison_fixed.png").stat().st_size
