"""The library leaves its process as it found it, and fits in with scikit-learn."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import check_estimator
from threadpoolctl import threadpool_info, threadpool_limits

from kernel_ngrc import NGRC, Auto, GaussianKernel, InputError, VolterraKernel, load
from kernel_ngrc.errors import FitError, silenced
from kernel_ngrc.recurrences.lapack import one_blas_thread

INPUTS = np.random.default_rng(0).uniform(-1, 1, (120, 2))


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_blas_limit_returns_when_the_last_holder_leaves():
    with threadpool_limits(2):
        first = ExitStack()
        first.enter_context(one_blas_thread())
        with one_blas_thread():
            first.close()
            assert blas_threads() == {1}
        assert blas_threads() == {2}


@pytest.mark.parametrize("host_limits", [True, False])
def test_the_limit_holds_and_is_lifted_whichever_thread_comes_first(host_limits):
    """The first thread stays alive, and leaves before the second does."""
    with threadpool_limits(2), ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        if not host_limits:
            with one_blas_thread():  # which leaves the limit to any thread
                pass
        holds = [one_blas_thread(), one_blas_thread()]
        for pool, hold in zip((first, second), holds, strict=True):
            pool.submit(hold.__enter__).result()
        for pool, hold in zip((first, second), holds, strict=True):
            assert blas_threads() == {1}
            pool.submit(hold.__exit__, None, None, None).result()
        assert blas_threads() == {2}
    assert blas_threads() == {1}  # the host could lift its own limit


def test_no_flipped_bit_in_a_model_file_gives_another_error_or_another_model(tmp_path):
    model, path = NGRC().fit(INPUTS), tmp_path / "model.npz"
    model.save(path)
    whole, refused = np.frombuffer(path.read_bytes(), np.uint8), 0
    for bit in np.random.default_rng(0).choice(8 * len(whole), 500):
        damaged = whole.copy()
        damaged[bit // 8] ^= 1 << bit % 8
        path.write_bytes(damaged.tobytes())
        try:
            assert np.array_equal(load(path).predict(INPUTS[:5]), model.predict(INPUTS[:5]))
        except InputError:
            refused += 1
    assert refused > 350  # the others are in a date or a like field


def test_searches_in_two_threads_leave_the_process_alone():
    filters = list(warnings.filters)
    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda rows: Auto(effort="quick").fit(np.sin(np.arange(rows))), [60, 600]))
        assert blas_threads() == {2}
    assert warnings.filters == filters


def test_only_one_thread_is_silenced():
    filters = list(warnings.filters)
    with silenced(), ThreadPoolExecutor(1) as pool:
        warnings.warn("ours", stacklevel=1)
        assert isinstance(pool.submit(warnings.warn, "theirs").exception(), UserWarning)
    assert warnings.filters == filters


def test_a_grid_may_range_over_estimators():
    grid = [
        {"estimator": [NGRC(delays=1)], "estimator__degree": [1, 3]},
        {"estimator": [GaussianKernel(delays=1)], "estimator__gamma": [50.0]},
    ]
    search = GridSearchCV(Auto(grid={"ridge": [1e-9]}), grid, cv=TimeSeriesSplit(2))
    search.fit(INPUTS, INPUTS[:, 0] ** 3)
    assert (search.best_params_["estimator__degree"], search.n_features_in_) == (3, 2)


def test_a_wrong_inner_name_changes_nothing():
    model = Auto()
    with pytest.raises(InputError, match="no 'estimator__gamma'"):
        model.set_params(estimator=NGRC(), estimator__gamma=3)
    assert model.estimator is None
    assert not hasattr(model, "n_features_in_")


NOT_FOR_A_SERIES = {
    "check_fit1d": "A series of one variable has shape (n,).",
    "check_fit_score_takes_y": "`fit(inputs)` alone continues a series, so there is no X and y.",
    "check_estimators_partial_fit_n_features": "An update keeps the scaling of an earlier `fit`.",
}
NOT_WITH_A_MEMORY = {
    "check_methods_sample_order_invariance": "A prediction depends on the order of earlier rows.",
    "check_methods_subset_invariance": "A prediction depends on the rows before it.",
}
# These ask for scikit-learn's own words. Ours speak of rows and steps, and must still refuse.
OTHER_WORDS = {
    *("check_n_features_in_after_fitting", "check_complex_data", "check_dtype_object"),
    *("check_estimators_empty_data_messages", "check_fit2d_1sample", "check_fit2d_predict1d"),
}


def causes(error):
    while error:
        yield error
        error = error.__cause__ or error.__context__


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("model", "excused"),
    [
        (NGRC(delays=1, degree=1), NOT_FOR_A_SERIES),
        (VolterraKernel(washout=0), NOT_FOR_A_SERIES | NOT_WITH_A_MEMORY),
        (Auto(estimator=NGRC(delays=1), grid={"degree": [1, 2]}), NOT_FOR_A_SERIES),
    ],
    ids=["ngrc", "volterra", "auto"],
)
def test_scikit_learns_checks(model, excused):
    results = check_estimator(model, on_fail=None)
    failed = {own["check_name"]: own["exception"] for own in results if own["status"] == "failed"}
    assert len(results) > 40
    assert failed.keys() - OTHER_WORDS == excused.keys()
    for name in failed.keys() & OTHER_WORDS:
        assert any(isinstance(own, InputError | FitError) for own in causes(failed[name])), name
