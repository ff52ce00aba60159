"""A state that is stepped gives what the model's other methods give, and so does an update."""

import pickle
from copy import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from kernel_ngrc import (
    NGRC,
    Auto,
    ContinuousNGRC,
    GaussianKernel,
    InputError,
    PolynomialKernel,
    StateSpaceNGRC,
    VolterraKernel,
    load,
)
from support import VARIANTS, rig

POSITION, FORCE = rig(400)
NOISY = POSITION + np.random.default_rng(1).normal(0, 0.01, 400)
PRIOR = {"equations": {"x": "0.7*x + 0.4*u"}, "kind": "map"}
SOME = ["ngrc", "decays", "volterra", "gaussian landmarks", "gaussian extended", "additive"]
MODELS = {name: VARIANTS[name] for name in SOME} | {
    "state space": StateSpaceNGRC(states=2, units=2),
    "difference": NGRC(difference=1),
    "direct": NGRC(leads=3, degree=1),
    "prior": NGRC(prior=PRIOR),
    "auto": Auto(estimator=NGRC(), grid={"delays": [2]}),
}


def fitted(model, rows=200):
    return clone(model).fit(NOISY[:rows], drivers=FORCE[:rows])


@pytest.mark.parametrize("name", MODELS)
def test_steps_and_plans_are_the_models_forecasts(name):
    model = fitted(MODELS[name])
    live, before = model.start(NOISY[:210], FORCE[:210]), model.forecast(3, drivers=FORCE[:3])
    for row in range(210, 220):
        live.forecast(4, FORCE[:4])  # which must leave no trace
        live.observe(NOISY[row], FORCE[row])
        live = pickle.loads(pickle.dumps(live))  # and so must a trip to another process
    plans = np.random.default_rng(0).uniform(-1, 1, (3, 6, 1))
    each = [model.forecast(6, NOISY[:220], drivers=np.r_[FORCE[:220], p[:, 0]]) for p in plans]
    assert_allclose(live.forecast(6, plans)[..., 0], each, atol=1e-8)
    assert_allclose(live.forecast(6, plans[1, :, 0]), each[1], atol=1e-8)
    assert_array_equal(model.forecast(3, drivers=FORCE[:3]), before)
    assert_allclose(model.start().forecast(3, FORCE[:3]), before, atol=1e-8)
    assert live.jacobian(0.3) == pytest.approx(np.array([[0.5]]), abs=0.03)


@pytest.mark.parametrize("name", ["ngrc", "state space", "auto"])
def test_surprise_is_in_usual_errors(name):
    live = fitted(MODELS[name]).start()
    assert 0.7 < np.std([live.observe(NOISY[row], FORCE[row]) for row in range(200, 399)]) < 1.4
    assert live.observe(NOISY[399] - 1, FORCE[399]) < -30


@pytest.mark.parametrize("name", ["ngrc", "difference"])
def test_a_value_that_has_not_come_in_is_forecast(name):
    model = fitted(MODELS[name])
    expected, live = model.forecast(7, drivers=FORCE[200:207])[2:], model.start()
    assert np.isnan([live.observe(np.nan, FORCE[row]) for row in (200, 201)]).all()
    assert_allclose(live.forecast(5, FORCE[202:207]), expected)
    late = np.r_[NOISY[:200], np.nan, np.nan]
    assert_allclose(model.forecast(5, late, drivers=FORCE[:207]), expected)


def test_one_column_may_be_later_than_another():
    times = pd.date_range("2020-01-01", periods=120)
    waves = pd.DataFrame({"a": np.sin(0.3 * np.arange(120)), "b": np.cos(np.arange(120))}, times)
    model, late = NGRC(degree=1, ridge=0).fit(waves[:100]), waves[:110].copy()
    late.iloc[-3:, 0] = late.iloc[-1:, 1] = np.nan
    pd.testing.assert_frame_equal(model.forecast(10, late, as_frame=True), waves[110:])
    live = model.start(late)
    assert np.isnan(live.observe({"b": waves["b"].iloc[110], "a": np.nan})).tolist() == [
        True,
        False,
    ]
    live.observe(waves.iloc[111][::-1])
    assert_allclose(live.forecast(8), waves[112:], atol=1e-9)
    late.iloc[50, 0] = np.nan
    assert_allclose(model.forecast(10, late), waves[110:], atol=1e-9)
    with pytest.raises(InputError, match="has 2 whole rows"):
        model.forecast(1, late[-5:])


def test_an_interval_counts_the_rows_that_are_late():
    model = fitted(MODELS["auto"])
    late = model.interval(5, history=np.r_[NOISY[:200], [np.nan] * 4], drivers=FORCE[:209])
    assert_allclose(late, np.array(model.interval(9, drivers=FORCE[200:209]))[:, 4:])


def test_a_flow_is_stepped_too():
    decay = np.exp(-0.1 * np.arange(50))
    live = ContinuousNGRC().fit(decay[:40]).start()
    live.observe(decay[40])
    assert_allclose(live.forecast(9), decay[41:], rtol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda live: live.observe([1, 2], 0), r"shape \(2,\). Give one row, of 1"),
        (lambda live: live.observe(np.inf, 0), "row has an infinity"),
        (lambda live: live.observe("a", 0), "real numbers"),
        (lambda live: live.observe(1), "Give `drivers`"),
        (lambda live: live.observe(1, np.nan), "drivers has a NaN"),
        (lambda live: live.forecast(3, np.zeros((2, 4, 1))), r"\(plans, 3, 1\)"),
        (lambda live: live.forecast(-1, 0), "steps must be"),
        (lambda live: live.forecast(True, 0), "steps must be"),
    ],
)
def test_bad_input_leaves_the_state_as_it_was(call, message):
    live = fitted(NGRC()).start()
    before = live.forecast(3, 0.5)
    with pytest.raises(InputError, match=message):
        call(live)
    assert_array_equal(live.forecast(3, 0.5), before)


@pytest.mark.parametrize(
    "model",
    [
        NGRC(ridge=1),
        NGRC(delays=1, decays=[0.5], increments=False),
        NGRC(difference=2),
        NGRC(prior=PRIOR, ridge=1),
        PolynomialKernel(delays=2, ridge=1),
    ],
)
def test_updates_equal_one_fit_of_all_the_rows(model, tmp_path):
    model.set_params(normalize="none")  # as updates keep the scaling of the first rows
    fitted(model, 100).partial_fit(NOISY[100], FORCE[100]).save(tmp_path / "model.npz")
    stepped = load(tmp_path / "model.npz").partial_fit(NOISY[101:300], FORCE[101:300])
    paths = (m.forecast(9, drivers=FORCE[300:309]) for m in (stepped, fitted(model, 300)))
    assert_allclose(*paths, atol=1e-9)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("kind", [GaussianKernel, VolterraKernel])
def test_landmarks_are_kept_and_learn_from_rows_in_any_portions(kind, intercept):
    model = kind(landmarks=30, washout=5, ridge=1e-4, intercept=intercept)
    whole, parted = (fitted(model, 100) for _ in range(2))
    whole.partial_fit(NOISY[100:300], FORCE[100:300])
    for rows in (slice(100, 130), slice(130, 300)):
        parted.partial_fit(NOISY[rows], FORCE[rows])
    given = NOISY[100:299], NOISY[:100]
    old, new, other = (
        m.predict(*given, drivers=FORCE[:300]) for m in (fitted(model, 100), whole, parted)
    )
    assert_allclose(new, other, atol=1e-6)
    assert np.std(new - NOISY[101:300]) < np.std(old - NOISY[101:300])


def test_forgetting_weighs_each_row_and_spares_the_ridge():
    model = NGRC(delays=1, degree=1, ridge=0.5, normalize="none").fit(FORCE[:50], NOISY[:50])
    model.partial_fit(FORCE[50:80], NOISY[50:80], forgetting=0.9)
    weights, rows = 0.9 ** np.r_[[30] * 50, 29:-1:-1], np.c_[np.ones(80), FORCE[:80]]
    squares = rows.T @ (weights[:, None] * rows) + 0.5 * np.eye(2)
    expected = np.linalg.solve(squares, rows.T @ (weights * NOISY[:80]))
    assert_allclose(model.coefficients().to_numpy().ravel(), expected)


def test_updates_move_the_dates_on_and_keep_no_rows():
    series = pd.Series(NOISY, pd.date_range("2020-01-01", periods=400))
    model = NGRC().fit(series[:100]).partial_fit(series[100:110])
    size = len(pickle.dumps(model))
    model.partial_fit(NOISY[110:390])
    assert model.forecast(1, as_frame=True).index[0] == series.index[390]
    assert len(pickle.dumps(model)) < 1.02 * size
    with pytest.raises(InputError, match=r"begins at 2021-01-20.*has the rows up to 2021-01-24"):
        model.partial_fit(series[385:])


@pytest.mark.parametrize("block", [1, 100])
def test_an_update_learns_nothing_across_a_gap(block):
    wave = pd.Series(np.sin(0.3 * np.arange(340)), pd.date_range("2020-01-01", periods=340))
    model = NGRC(delays=2, degree=1, ridge=0).fit(wave[:200])
    for first in range(210, 310, block):
        model.partial_fit(wave[first : first + block])
    pd.testing.assert_series_equal(
        model.forecast(30, as_frame=True)["x"], wave[310:], check_names=False
    )


def test_one_row_may_be_a_row_of_a_frame():
    table = pd.DataFrame({"a": NOISY, "b": FORCE})
    stepped = NGRC(ridge=0).fit(table[:99]).partial_fit(table.iloc[99][::-1])
    assert_allclose(stepped.forecast(3), NGRC(ridge=0).fit(table[:100]).forecast(3))


@pytest.mark.parametrize(
    "model", [MODELS["auto"], MODELS["volterra"], MODELS["direct"], NGRC(noise=0.1)]
)
def test_a_model_that_cannot_update_names_refit(model):
    with pytest.raises(InputError, match=r"cannot update.*`refit`"):
        fitted(model).partial_fit(NOISY[200:], FORCE[200:])


def test_a_bad_update_changes_nothing():
    model = fitted(NGRC())
    fit = model.fitted_
    for arguments in ((NOISY[:3], FORCE[:2]), ([np.inf], [0]), (NOISY[:3], FORCE[:3], 1.5)):
        with pytest.raises(InputError):
            model.partial_fit(*arguments)
    assert model.fitted_ is fit


@pytest.mark.parametrize("task", ["series", "driven", "paired"])
@pytest.mark.parametrize("forgetting", [1.0, 0.99])
def test_single_rows_count_as_soon_as_the_model_is_used(task, forgetting, tmp_path):
    force = np.random.default_rng(0).normal(size=700)
    series = np.tanh(np.convolve(force, [1, 0.5, 0.2])[:700])
    first, second = (force, series) if task == "paired" else (series, force)

    def fitted():
        if task == "paired":
            return NGRC(delays=2).fit(force[:100], series[:100])
        return NGRC(delays=2).fit(series[:100], drivers=force[:100] if task == "driven" else None)

    def ask(model):
        if task == "paired":
            return model.predict(force[:5])
        return model.forecast(5, drivers=force[:5] if task == "driven" else None)

    def update(model, rows):
        return model.partial_fit(
            first[rows], None if task == "series" else second[rows], forgetting
        )

    model = fitted()
    for row in range(100, 690):
        update(model, row)
    expected = ask(update(fitted(), slice(100, 690)))
    twin, pickled = copy(model), pickle.dumps(copy(model))
    update(twin, 690)  # which the model itself must not learn
    copy(model).save(tmp_path / "model.npz")
    for kept in (pickle.loads(pickled), load(tmp_path / "model.npz"), model):
        assert_allclose(ask(kept), expected, atol=1e-9)
    assert_allclose(ask(twin), ask(update(fitted(), slice(100, 691))), atol=1e-9)


def test_a_new_fit_forgets_the_rows_of_an_update():
    wave = np.sin(0.3 * np.arange(100)) ** 3
    model = NGRC().fit(wave[:50]).partial_fit(wave[50]).fit(wave)
    assert_allclose(model.forecast(3), NGRC().fit(wave).forecast(3))
