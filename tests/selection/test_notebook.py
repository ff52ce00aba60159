"""What a notebook needs: `Auto`, `read`, DataFrames and scikit-learn."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal
from sklearn.base import clone
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kernel_ngrc import NGRC, Auto, FitError, InputError, VolterraKernel, load, read
from support import rig

Y, U = rig(300)
WAVES = pd.DataFrame({"a": np.sin(0.3 * np.arange(200)), "b": 5 + 2 * np.cos(0.7 * np.arange(200))})
GRID = {"degree": [1, 2], "ridge": np.array([1e-8, 1e2])}


def linear():
    return NGRC(delays=2, degree=1, ridge=0)


def test_auto_ranks_its_members_and_then_the_others(lorenz):
    model = Auto().fit(lorenz[:600])
    board = model.leaderboard_
    assert board["weight"].is_monotonic_decreasing
    assert board["weight"].sum() == pytest.approx(1)
    assert list(board["used"]) == list(board["weight"] > 0)
    assert board["score"][~board["used"]].dropna().is_monotonic_increasing
    assert board["score"][board["used"]].max() < 1e-12, "only the precise models have a weight"
    assert board["estimator"][0] == model.best_estimator_.name
    assert_allclose(model.forecast(100), lorenz[600:700], atol=0.01)


@pytest.mark.parametrize("task", ["driven", "paired", "runs"])
def test_auto_takes_every_kind_of_task(task):
    if task == "driven":
        result = Auto(effort="quick").fit(Y[:200], drivers=U[:200]).forecast(100, drivers=U[200:])
    elif task == "paired":
        result = Auto().fit(U[:200], Y[:200]).predict(U[200:])
    else:
        series, forces = zip(*(rig(30 + seed, seed) for seed in range(1, 9)), strict=True)
        result = Auto().fit(series, drivers=forces).forecast(100, Y[:200], drivers=U)
    assert_allclose(result, Y[200:], atol=0.1 if task == "paired" else 1e-9)


def test_auto_with_a_grid_saves_loads_and_pickles(tmp_path):
    model = Auto(estimator=NGRC(delays=2), grid=GRID, horizon=9).fit(Y[:200], drivers=U[:200])
    assert model.leaderboard_["hyperparameters"][0] == "degree=2, ridge=1e-08"
    assert model.leaderboard_["score"].notna().sum() == 4
    assert not hasattr(model.estimator, "fitted_")
    model.save(tmp_path / "model.npz")
    path = model.forecast(100, drivers=U[200:])
    for kept in (load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        assert_frame_equal(kept.leaderboard_, model.leaderboard_)
        assert_array_equal(kept.forecast(100, drivers=U[200:]), path)
        again = clone(kept).fit(Y[:200], drivers=U[:200])
        assert_frame_equal(again.leaderboard_, model.leaderboard_)


def test_auto_keeps_what_the_caller_set():
    model = Auto(estimator=VolterraKernel(theta=0.45, landmarks=30)).fit(Y)
    assert (model.best_estimator_.theta, model.best_estimator_.landmarks) == (0.45, 30)
    assert model.leaderboard_["hyperparameters"].str.contains("theta=0.45").all()
    winner = Auto(estimator=NGRC(degree=3, ridge=0.5)).fit(WAVES).best_estimator_
    assert (winner.degree, winner.ridge, winner.relative_ridge) == (3, 0.5, False)


def test_auto_takes_numpy_arguments(tmp_path):
    model = Auto(estimator=NGRC(lags=np.arange(2), degree=np.int64(1)), grid={"ridge": [1e-9]})
    model.fit(WAVES).save(tmp_path / "model.npz")
    assert_array_equal(load(tmp_path / "model.npz").forecast(3), model.forecast(3))


def test_the_horizon_changes_the_choice():
    # Persistence is right for a step or two, and the mean is better in the long run.
    series = np.sin(0.05 * np.arange(2000))
    grid = {"ridge": [1e12], "increments": [True, False]}
    model = partial(Auto, estimator=NGRC(delays=1, degree=1), grid=grid)
    assert model(horizon=2).fit(series).best_estimator_.increments
    near, far = (model(horizon=h).fit(series).leaderboard_["score"][0] for h in (2, 120))
    assert far > 5 * near


def test_auto_names_a_trajectory_that_holds_it_back():
    with pytest.warns(UserWarning, match=r"Trajectory 2 of 3 \(index 1\) has only 12 rows"):
        Auto(estimator=NGRC()).fit([WAVES, WAVES[:12], WAVES])


@pytest.mark.parametrize(
    ("model", "data", "error", "message"),
    [
        (Auto(horizon=0), Y, InputError, "horizon must be"),
        (Auto(grid=GRID), Y, InputError, "estimator must be an estimator"),
        (Auto(estimator="ngrc"), Y, InputError, r"such as NGRC\(\)"),
        (Auto(estimator=NGRC(), grid={"rigde": [1]}), Y, InputError, "mean 'ridge'"),
        (Auto(estimator=NGRC(), grid={"degree": [0]}), Y, InputError, "degree must be"),
        (Auto(estimator=NGRC(), grid={"degree": []}), Y, InputError, "no value for 'degree'"),
        (Auto(estimator=NGRC(), grid={"delays": [900]}), Y, FitError, "None of the 1 candidates"),
        (Auto(), [Y, Y[:4]], InputError, "Trajectory 2 of 2 .* too short"),
    ],
)
def test_autos_errors_name_their_cause(model, data, error, message):
    with pytest.raises(error, match=message):
        model.fit(data)


def test_frames_are_matched_by_name(tmp_path):
    linear().fit([WAVES[:90], WAVES[["b", "a"]][90:150]]).save(tmp_path / "model.npz")
    model, shuffled = load(tmp_path / "model.npz"), WAVES.assign(other="text")[["b", "other", "a"]]
    assert_allclose(model.forecast(30, history=shuffled[:170]), WAVES[170:])
    assert_allclose(model.predict(shuffled[150:-1]), WAVES[151:])
    assert_allclose(model.predict(WAVES.to_numpy()[150:-1]), WAVES[151:])
    with pytest.raises(InputError, match=r"no column 'b'\. It has a, c, and needs a, b"):
        model.predict(WAVES.rename(columns={"b": "c"}))
    with pytest.raises(InputError, match=r"no column 'a'.*give an array"):
        model.predict(WAVES.add_prefix("new "))


def test_drivers_and_inputs_are_matched_by_name():
    frame = pd.DataFrame({"y": Y, "u": U, "idle": np.cos(np.arange(300))})
    model = NGRC(delays=2, ridge=0).fit(frame["y"][:200], drivers=frame[["u", "idle"]][:200])
    backwards = frame.iloc[:, ::-1]
    assert_allclose(model.forecast(100, backwards[:200], drivers=backwards), Y[200:], atol=1e-9)
    with pytest.raises(InputError, match="drivers has no column 'u'"):
        model.forecast(100, drivers=frame[["y", "idle"]][200:])
    paired = linear().fit(frame[["u", "idle"]], frame["u"] - 3 * frame["idle"])
    assert_allclose(paired.predict(backwards), U - 3 * frame["idle"])
    with pytest.raises(InputError, match=r"column 'when'.* set_index\(\['when'\]\)"):
        linear().fit(frame.assign(when=pd.date_range("2020", periods=300)))


DAYS = partial(pd.date_range, "2023-12-01", periods=200)
INDEXES = {
    "rows": pd.Index(np.arange(200)),
    "years": pd.Index(1600 + 2 * np.arange(200), name="year"),
    "seconds": pd.Index(0.1 * np.arange(200), name="t"),
    "month starts": DAYS(freq="MS", name="month"),
    "month ends": pd.DatetimeIndex(list(DAYS(freq="ME"))),
    "mid months": DAYS(freq="MS") + pd.Timedelta(days=14),
    "weeks": DAYS(freq="W"),
    "trading days": pd.bdate_range("2024-01-01", periods=200),
    "days over a change of clocks": pd.date_range(end="2024-04-05", periods=200, tz="Europe/Rome"),
    "hours over one": pd.date_range(
        end="2024-03-31 12:00", periods=200, freq="h", tz="Europe/Rome"
    ),
    "fixed offset": DAYS(freq="15min", tz="+05:30"),
    "periods": pd.period_range("1990Q1", periods=200, freq="Q"),
    "durations": pd.timedelta_range(0, periods=200, freq="250ms"),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_as_frame_continues_the_index(index, tmp_path):
    frame, same = WAVES.set_axis(index), partial(assert_frame_equal, check_freq=False)
    linear().fit(frame.iloc[:180]).save(tmp_path / "model.npz")
    model = load(tmp_path / "model.npz")
    assert isinstance(model.forecast(20), np.ndarray)
    same(model.forecast(20, as_frame=True), frame.iloc[180:])
    same(model.forecast(10, history=frame.iloc[188:190], as_frame=True), frame.iloc[190:])
    same(model.predict(frame.iloc[180:199], as_frame=True), frame.iloc[181:])
    same(model.predict(frame.to_numpy()[180:199], as_frame=True), frame.iloc[181:])


def test_as_frame_without_names_or_times():
    for data in (WAVES.to_numpy(), WAVES.set_axis([f"row {k}" for k in range(200)])):
        assert list(linear().fit(data).forecast(2, as_frame=True).index) == [200, 201]
    assert list(linear().fit(WAVES[::-1]).forecast(2, as_frame=True).index) == [200, 201]
    assert list(linear().fit(WAVES.to_numpy()).forecast(2, as_frame=True)) == ["x1", "x2"]
    result = linear().fit(WAVES[["a"]], WAVES["b"]).predict(WAVES[50:60], as_frame=True)
    assert (list(result), list(result.index)) == (["b"], list(range(50, 60)))


def test_read(tmp_path):
    path = tmp_path / "sea.csv"
    path.write_text("month;sea;site\n2020-01;1,5;x\n2020-02;;x\n2020-03;2,5;x\n2020-04;3,0;x\n")
    with pytest.warns(UserWarning) as notes:
        frame = read(path, missing="interpolate")
    assert any("'site' holds no numbers" in str(note.message) for note in notes)
    assert {note.filename for note in notes} == {__file__}
    assert frame.to_dict("list") == {"sea": [1.5, 2, 2.5, 3]}
    months = pd.date_range("2020", periods=4, freq="MS", name="month", unit="us")
    assert_index_equal(frame.index, months)
    for keys, message in (
        ({}, "line 3 has no value in 'sea'"),
        ({"mising": "interpolate"}, "mising: unknown key. Did you mean 'missing'"),
        ({"columns": ["see"]}, "Did you mean 'sea'"),
    ):
        with pytest.raises(InputError, match=message):
            read(path, **keys)


def test_read_names_several_trajectories(tmp_path):
    for name, rows in (("run10", 3), ("run2", 50)):
        WAVES[:rows].to_csv(tmp_path / f"{name}.csv", index=False)
    frames = read(tmp_path / "run*.csv", time=False)
    assert [len(frame) for frame in frames] == [50, 3]
    with pytest.raises(FitError, match=r"run10\.csv is too short"):
        NGRC().fit(frames)


@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame])
def test_scikit_learn_pipelines_and_searches(variant, wrap):
    inputs, folds = wrap(np.c_[U, np.roll(Y, 1)]), TimeSeriesSplit(3)
    scores = cross_val_score(make_pipeline(StandardScaler(), variant), inputs, Y, cv=folds)
    assert scores.mean() > 0.8
    search = GridSearchCV(variant, {"ridge": [1e9, variant.ridge]}, cv=folds).fit(inputs, Y)
    assert search.best_params_ == {"ridge": variant.ridge}
    assert search.score(inputs, Y) == pytest.approx(r2_score(Y, search.predict(inputs)))


def test_scikit_learn_reaches_into_auto():
    model = Auto(estimator=NGRC(degree=1), grid={"ridge": [1e-8, 1]})
    search = GridSearchCV(model, {"estimator__delays": [1, 9]}, cv=TimeSeriesSplit(2))
    assert search.fit(U[:, None], Y).best_params_ == {"estimator__delays": 9}
