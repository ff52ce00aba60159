"""The library's behaviour: closed loops, state, awkward data, errors and model files."""

import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from kernel_ngrc import (
    NGRC,
    AdditiveNGRC,
    DivergenceWarning,
    DomainWarning,
    FitError,
    GaussianKernel,
    InputError,
    PolynomialKernel,
    VolterraKernel,
    load,
)
from kernel_ngrc.data.scaling import Summary, TrainingSet
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.estimators import Analogue, Mean, Persistence
from kernel_ngrc.estimators.model_file import VERSION

MODELS = [
    NGRC(delays=2, ridge=1e-4),
    NGRC(delays=1, decays=[0.5], ridge=1e-3, increments=False),
    PolynomialKernel(delays=2),
    PolynomialKernel(delays=4, degree=4, ridge=1e-4, increments=False),
    VolterraKernel(memory=0.5, ridge=1e-7),
    VolterraKernel(memory=0.3, ridge=1e-7, landmarks=80),
    GaussianKernel(delays=2, stride=3, ridge=1e-6),
    AdditiveNGRC(delays=2, degree=3, ridge=1e-2),
]


@pytest.fixture(params=MODELS, ids=lambda model: model.name)
def model(request):
    return clone(request.param)


def test_closed_loop_equals_repeated_one_step_prediction(model, lorenz):
    path = model.fit(lorenz[:600]).forecast(15)
    inputs = np.vstack([lorenz[599], path[:-1]])
    assert_allclose(path, model.predict(inputs, history=lorenz[:599]), atol=1e-7)
    assert_allclose(path[0], lorenz[600], atol=1)


def test_history_a_then_b_then_a(model, lorenz):
    own = model.fit(lorenz[:600]).forecast(10)
    a, b, again = (model.forecast(10, history=lorenz[:end]) for end in (900, 1300, 900))
    assert_array_equal(a, again)
    assert abs(a - b).max() > 1
    assert_array_equal(model.forecast(10), own)
    assert_array_equal(model.forecast(10, history=lorenz[:600]), own)


def test_predict_continues_the_training_inputs(model, lorenz):
    x, y = lorenz[:700, :2], lorenz[:700, 2]
    whole = model.fit(x[:600], y[:600]).predict(x[600:])
    assert whole.shape == (100,)
    assert_allclose(model.predict(x[650:], history=x[:650]), whole[50:], atol=1e-7)


def test_saved_model_gives_the_same_forecast(model, lorenz, tmp_path):
    model.fit(lorenz[:600]).save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert_array_equal(loaded.forecast(20), model.forecast(20))
    assert_array_equal(loaded.fit(lorenz[:500]).forecast(5), model.fit(lorenz[:500]).forecast(5))


def test_many_ridges_equal_single_fits_bit_for_bit(model, lorenz):
    ridges = [1e-6, 1e-3, 1e-1]
    for ridge, fitted in zip(
        ridges, model.ridge_path(TrainingSet.of([Trajectory.of(lorenz[:500])]), ridges), strict=True
    ):
        alone = model.set_params(ridge=ridge).fit(lorenz[:500]).fitted_
        assert_array_equal(fitted.core.readout.weights, alone.model.core.readout.weights)


def test_the_model_keeps_no_view_of_the_callers_data(model, lorenz):
    series = lorenz[:600].copy()
    before = model.fit(series).forecast(5)
    series[:] = 0
    assert_array_equal(model.set_params(increments=not model.increments).forecast(5), before)


def test_constant_and_duplicated_columns(model):
    wave = np.sin(0.3 * np.arange(420))
    series = np.c_[wave, np.full(420, 0.1), wave]
    path = (
        model.set_params(**{"delays": 2} if model.name == "ngrc" else {})
        .fit(series[:400])
        .forecast(20)
    )
    assert_allclose(path, series[400:], atol=0.05)
    assert_allclose(path[:, 0], path[:, 2], atol=1e-9)


@pytest.mark.parametrize("normalize", ["none", "standard"])
@pytest.mark.parametrize("degree", [1, 3])
def test_ridge_zero_on_the_columns_t_and_2t(degree, normalize):
    series = np.arange(130.0)[:, None] * [1, 2]
    model = NGRC(delays=2, degree=degree, ridge=0, normalize=normalize)
    assert_allclose(model.fit(series[:100]).forecast(30), series[100:], rtol=1e-8)


def test_ridge_zero_reaches_the_limit_of_float64(lorenz):
    # A step of RK4 on Lorenz is a polynomial of degree 8, so only rounding is left.
    model = NGRC(delays=1, degree=8, ridge=0, normalize="standard").fit(lorenz[:2500])
    assert np.median(abs(model.predict(lorenz[2500:-1]) - lorenz[2501:])) < 1e-13


def test_blow_up_gives_nan_from_there_on():
    model = NGRC(delays=1, degree=1, ridge=0).fit(2.0 ** np.arange(10))
    with pytest.warns(DivergenceWarning, match="at step 19"):
        path = model.forecast(2000)
    assert_allclose(path[:19], 2.0 ** np.arange(10, 29))
    assert np.isnan(path[19:]).all()


def test_volterra_forecast_stops_at_the_edge_of_its_domain():
    model = VolterraKernel(memory=0.9, theta=0.9, washout=5, ridge=1e3).fit(np.arange(101.0))
    edge = 50 + 50 * (1 - 0.9**2 * (1 - 0.9**2)) / 0.9**2
    with pytest.warns(DivergenceWarning):
        path = model.forecast(50)
    assert_allclose(path[np.isfinite(path)], np.arange(101, edge), atol=0.01)


def test_volterra_pulls_outside_inputs_back_to_the_edge():
    x = np.sin(np.arange(200.0))
    model = VolterraKernel(memory=0.9, theta=0.6, washout=5, ridge=1e-3, normalize="none").fit(
        x, x**2
    )
    edge = (1 - 0.72**2) / 0.36
    with pytest.warns(DomainWarning, match="2 of 4 inputs"):
        pulled = model.predict([0.1, 50, -9, 0.2])
    assert_allclose(pulled, model.predict(np.array([0.1, edge, -edge, 0.2]) * (1 - 1e-13)))


def test_memory_does_not_grow_with_the_horizon(lorenz):
    model = VolterraKernel(memory=0.3, ridge=1e-7).fit(lorenz[:1000])
    model.forecast(1)
    tracemalloc.start()
    path = model.forecast(50_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * path.nbytes


def test_training_noise_is_seeded_and_acts_as_a_regulariser():
    x = np.random.default_rng(5).normal(size=20_000)
    slopes = [
        NGRC(delays=1, degree=1, noise=1, seed=s).fit(x, x).predict([1.0])[0] for s in (0, 0, 1)
    ]
    assert slopes[0] == slopes[1] != slopes[2]
    assert slopes == pytest.approx([0.5] * 3, abs=0.03)


def test_baselines():
    series = np.array([0.0, 1, 2, 9, 4, 5, 6, 7, 1.1, 2.1])
    assert_allclose(Mean().fit(series).forecast(2), [series.mean()] * 2)
    assert_allclose(Persistence().fit(series).forecast(2), [2.1, 2.1])
    assert_allclose(Persistence().fit(series).predict([3, 4]), [3, 4])
    assert_allclose(Persistence().fit(series, 2 * series).predict([3, 4]), [4.2, 4.2])
    replayed = [9, 4, 5, 6, 7, 1.1, 2.1, 9, 4]
    assert_allclose(Analogue(delays=2).fit(series).forecast(9), replayed)
    assert_allclose(
        Analogue(delays=1).fit(series, -series).predict([8.8, 0.1]), [-9, 0], atol=1e-12
    )


@given(arrays(float, (12, 3), elements=st.floats(-1e6, 1e6).map(lambda v: round(v, 3))))
def test_scalers(values):
    summary, varying = Summary.of(values), np.ptp(values, axis=0) > 0
    z = {
        kind: summary.scaler(kind).transform(values)
        for kind in ("none", "standard", "minmax", "unit_ball")
    }
    assert_array_equal(z["none"], values)
    assert_allclose(z["standard"].std(axis=0), varying, atol=1e-6)
    assert_allclose(z["standard"].mean(axis=0), 0, atol=1e-6)
    assert_allclose([z["minmax"].min(axis=0), z["minmax"].max(axis=0)], [0 * varying, varying])
    assert np.linalg.norm(z["unit_ball"], axis=1).max() == pytest.approx(float(varying.any()))


SERIES = np.sin(np.arange(150.0))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: NGRC().forecast(1), InputError, "call fit first"),
        (lambda: NGRC().fit([1, 2, np.inf, 4]), InputError, "row 2"),
        (lambda: NGRC().fit(np.ma.masked_less(SERIES, 9)), InputError, "no value at all"),
        (lambda: NGRC().fit(SERIES * 1j), InputError, "complex"),
        (lambda: NGRC().fit([]), InputError, "nothing to fit"),
        (lambda: NGRC().fit(SERIES, SERIES[1:]), InputError, "inputs has 150 rows. Give 149"),
        (lambda: NGRC(delays=2.5).fit(SERIES), InputError, "delays must be a whole number"),
        (lambda: NGRC(lags=[1, 1]).fit(SERIES), InputError, "without repeats"),
        (lambda: NGRC(normalize="standart").fit(SERIES), InputError, "mean 'standard'"),
        (lambda: NGRC().set_params(rigde=1), InputError, "mean 'ridge'"),
        (lambda: NGRC().fit(SERIES, SERIES).forecast(1), InputError, "call predict"),
        (lambda: NGRC().fit(SERIES).forecast(1, history=[1, 2]), InputError, "at least 3"),
        (lambda: NGRC().fit(SERIES).predict(np.ones((3, 2))), InputError, "2 columns"),
        (lambda: NGRC(delays=30, degree=8).fit(SERIES), FitError, "48,903,492 features"),
        (lambda: NGRC(degree=4, normalize="none").fit(SERIES * 1e99), FitError, "overflow"),
        (lambda: VolterraKernel(theta=1).fit(SERIES), InputError, r"theta must be .* \(0, 1\)"),
        (lambda: VolterraKernel(normalize="none").fit(9 * SERIES), FitError, "below 0.111"),
        (lambda: VolterraKernel().fit(SERIES[:50]), FitError, "49 training pairs"),
        (lambda: VolterraKernel().fit(np.ones(80_101)), FitError, "51.2 GB.*landmarks"),
        (lambda: GaussianKernel(ridge=0, gamma=0.01).fit(SERIES), FitError, "Raise `ridge`"),
    ],
)
def test_errors_name_their_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_refusal_under_a_memory_cap():
    code = """
import resource, numpy, kernel_ngrc
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
series = numpy.sin(numpy.arange(30_000))
print(kernel_ngrc.VolterraKernel(landmarks=50).fit(series).forecast(1).shape)
kernel_ngrc.VolterraKernel().fit(series)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "(1,)\n"
    assert "needs 7.2 GB of memory, and the limit is 4.0 GB. Set `landmarks`" in done.stderr


def test_damaged_and_foreign_model_files(tmp_path):
    path = tmp_path / "model.npz"
    NGRC().fit(SERIES).save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    for content in (
        b"",
        b"hello",
        whole[: len(whole) // 2],
        whole[:-1],
        whole[:900] + b"x" + whole[901:],
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match="not a whole kernel-ngrc model"):
            load(path)
    pickled, short = np.array([{}], dtype=object), arrays["fitted.model.readout.weights"][:, 1:]
    for changed in (
        {"a": SERIES},
        {"header": pickled},
        arrays | {"fitted.model.readout.weights": short},
    ):
        np.savez(path, **changed)
        with pytest.raises(InputError, match="not a whole kernel-ngrc model"):
            load(path)
    np.savez(
        path,
        **arrays
        | {"header": json.dumps(json.loads(str(arrays["header"])) | {"version": VERSION + 1})},
    )
    with pytest.raises(InputError, match="Upgrade"):
        load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(stream, **arrays):
        stream.write(b"half")
        raise OSError("No space left on device")

    model, path = NGRC().fit(SERIES), tmp_path / "model.npz"
    model.save(path)
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        model.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert_array_equal(load(path).forecast(3), model.forecast(3))
