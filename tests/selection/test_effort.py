"""The screen, the budget of `effort`, and who answers in the end."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial import KDTree

from kernel_ngrc import NGRC, AdditiveNGRC, Auto, GaussianKernel, InputError, LocalNGRC
from kernel_ngrc.estimators import Analogue, Estimator
from kernel_ngrc.frames.arguments import training_set
from kernel_ngrc.models.quantities import Quantities
from kernel_ngrc.selection.combine.recommendation import recommend
from kernel_ngrc.selection.conductor import Conductor, prepare
from kernel_ngrc.selection.grid import Space
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search import family
from kernel_ngrc.selection.search.halving import search
from kernel_ngrc.selection.search.trials import Record
from kernel_ngrc.selection.training_data import TrainingData
from running import run, write_config
from support import default_space, read_csv, rig, seasonal, simulate


def prepared(series, drivers=None):
    return TrainingData.of(training_set(series, None, drivers))


def conductor(data):
    return Conductor(prepare(data, repair=False), Scorer("horizons"))


def only(space):
    return [lambda profile, data: space]


def notes(model):
    return " ".join(model.leaderboard_["note"])


def test_the_leaderboard_says_what_was_screened_out():
    series = seasonal(60, period=4)
    assert "screened out" in notes(Auto().fit(series))
    assert "screened out" in notes(Auto(estimator=GaussianKernel()).fit(series))
    assert "screened" not in notes(Auto(effort="thorough").fit(series))


def test_a_grid_that_is_spelt_out_is_never_screened():
    grid = {"delays": range(1, 13), "ridge": [1e-3, 1, 1e3]}
    model = Auto(estimator=NGRC(degree=1), grid=grid, effort="quick").fit(seasonal(150))
    assert model.leaderboard_["score"].notna().sum() == 36


def test_more_effort_is_more_arithmetic(lorenz, monkeypatch):
    flops, fit_ridges = [], Estimator.fit_ridges

    def counted(model, data, ridges):
        flops[-1] += model.cost(data.extent).flops
        return fit_ridges(model, data, ridges)

    monkeypatch.setattr(Estimator, "fit_ridges", counted)
    noisy = lorenz[:1200] + np.random.default_rng(0).normal(size=(1200, 3))
    for effort in ("quick", "normal", "thorough"):
        flops.append(0)
        Auto(estimator=GaussianKernel(gamma=0.5), effort=effort).fit(noisy)
    assert flops[0] < flops[1] < flops[2]


def test_the_screen_keeps_the_narrow_kernel_that_pulses_need(lorenz):
    """A few landmarks cannot follow such pulses, so smoother models lead in the screen."""
    pulses = np.round(lorenz[::4, 0] ** 2)
    kernel = GaussianKernel(delays=4)
    normal, thorough = (
        Auto(estimator=kernel, effort=e).fit(pulses) for e in ("normal", "thorough")
    )
    assert normal.best_estimator_.gamma == thorough.best_estimator_.gamma > 1
    assert normal.leaderboard_["score"][0] <= 1.2 * thorough.leaderboard_["score"][0]


def test_a_family_too_dear_for_the_screen_is_reached_from_its_neighbours():
    equations = {"x": "0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x"}
    keys = {"initial": {"x": 1.2}, "step": 0.1, "every": 10, "discard": 3000, "samples": 2000}
    data = prepared(simulate(kind="dde", equations=equations, **keys))
    (record,), winner = conductor(data).conduct(only(default_space("additive", data)), False)
    assert isinstance(winner, AdditiveNGRC)
    assert winner.delays * winner.degree > 300
    assert record.leader.screen_score is None


def test_a_dear_family_without_any_neighbour_is_tried(lorenz):
    data = prepared(lorenz)
    candidates = [{"delays": 1, "degree": 1}, {"delays": 2, "degree": 5}]
    (record,), winner = conductor(data).conduct(
        only(Space(NGRC, {"normalize": "standard"}, candidates)), False
    )
    assert [trial.screen_score is None for trial in record.trials] == [False, True]
    assert winner.degree == 5


def test_a_lattice_is_screened_unless_the_search_is_thorough():
    wave = np.sin(0.8 * np.arange(5) - 0.3 * np.arange(60)[:, None])
    wave += 0.1 * np.random.default_rng(0).normal(size=wave.shape)
    for effort, screened in (("quick", True), ("thorough", False)):
        model = Auto(estimator=LocalNGRC(), effort=effort).fit(wave)
        assert ("screened out" in notes(model)) == screened


def test_what_was_screened_out_gets_its_chance_if_nothing_else_is_left(monkeypatch):
    data = prepared(seasonal(150))
    stages, searches = conductor(data), only(default_space("linear", data))
    (record,), _ = stages.conduct(searches, combined=False)
    last = next(
        trial for trial in record.trials if not trial.fold_scores and trial.status == "screened"
    )
    wanted = record.build(last).single_fit(data.whole).core.readout.weights

    def instability(fit, whole, **sizes):
        return "" if np.array_equal(fit.core.readout.weights, wanted) else "It left."

    monkeypatch.setattr(family, "instability", instability)
    (record,), winner = stages.conduct(searches, combined=False)
    assert np.isfinite(winner.forecast(12)).all()
    assert record.leader.index == last.index


def test_a_kernel_keeps_few_landmarks_only_if_they_lose_nothing(lorenz):
    noisy, auto = (
        lorenz[:1500, 2] + 3 * np.random.default_rng(0).normal(size=1500),
        Auto(effort="quick"),
    )
    for model, series, landmarks in (
        (GaussianKernel(gamma=0.1), noisy, 600),
        (GaussianKernel(gamma=0.1, landmarks=900), noisy, 900),
        (GaussianKernel(gamma=2.5), lorenz[:1500], None),
    ):
        assert auto.set_params(estimator=model).fit(series).best_estimator_.landmarks == landmarks


def answer(ridges):
    """The members of `auto`, among linear models of a wave in noise that differ in their ridge."""
    wave = np.sin(0.7 * np.arange(1600)) + 0.3 * np.random.default_rng(0).normal(size=1600)
    data, scorer = prepared(wave), Scorer("horizons", horizon=4)
    common = {"degree": 1, "increments": False, "normalize": "standard"}
    records = [
        Record.of(Space(NGRC, common, [{"delays": 20 + index, "ridge": ridge}], str(index)))
        for index, ridge in enumerate(ridges)
    ]
    families = search(records, data, scorer)
    scores = [record.leader.score for record in records]
    assert max(scores) < 1.5 * min(scores), "all are close enough to be members"
    return recommend(
        records, families, data, scorer, Quantities.of(data.whole, None)
    ).findings.choice, scores


def test_a_member_that_is_clearly_best_in_every_fold_is_not_outvoted():
    choice, scores = answer([1.0, 3000.0, 3300.0])
    assert min(scores[1:]) > 1.2 * scores[0]
    assert choice["members"][0]["arguments"]["ridge"] == 1
    assert choice["members"][0]["weight"] > 0.8
    assert choice["score"] < 1.1 * choice["members"][0]["score"]


def test_close_rivals_all_vote():
    assert len(answer([1.0, 10.0, 100.0])[0]["members"]) == 3


@pytest.mark.parametrize("decimals", [1, 9], ids=["with ties", "without"])
def test_a_driven_analogue_follows_the_nearest_window(decimals):
    position, force = np.round(rig(500), decimals)
    model = Analogue(normalize="none").fit(position[:400], drivers=force[:400])
    tree, path = KDTree(np.c_[position[:399], force[1:400]]), [position[399]]
    for driver in force[400:]:
        path.append(position[1 + tree.query([path[-1], driver])[1]])
    assert_array_equal(model.forecast(100, drivers=force[400:]), path[1:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"effort": "fast"}, "effort cannot be 'fast'. Choose from: quick, normal, thorough"),
        ({"n_jobs": 0}, "n_jobs must be a number of threads"),
        ({"n_jobs": 1.5}, "n_jobs must be a number of threads"),
    ],
)
def test_wrong_settings_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Auto(**arguments).fit(seasonal(50))


@pytest.mark.parametrize("effort", ["quick", "thorough"])
def test_the_workflow_takes_an_effort_and_chooses_as_auto_does(effort, tmp_path):
    series = seasonal(100, period=4)
    np.save(tmp_path / "x.npy", series)
    listed = {"degree": 1, "search": {"delays": [1, 2, 3, 4, 5, 6], "ridge": [0.1, 10]}}
    system = {
        "source": {"kind": "file", "path": "x.npy"},
        "selection": {"effort": effort},
        "models": {"auto": {}, "ngrc": listed},
    }
    write_config(tmp_path, {"systems": {"s": system}})
    folder = tmp_path / "results/runs/s"
    run(tmp_path, *(f"results/runs/s/{model}/search/forecast.csv" for model in ("auto", "ngrc")))

    def statuses(model):
        return {row["status"] for row in read_csv(folder / model / "cv.csv")}

    assert ("screened" in statuses("auto")) == (effort == "quick")
    assert "screened" not in statuses("ngrc")
    forecast = [float(row["x"]) for row in read_csv(folder / "auto/search/forecast.csv")]
    assert_array_equal(forecast, Auto(effort=effort).fit(series[:80]).forecast(20))
