"""A hidden state: its slopes, its stability, and what it recovers."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from kernel_ngrc import NGRC, Auto, FitError, InputError, StateSpaceNGRC, load
from kernel_ngrc.recurrences.state_space import sensitivities
from kernel_ngrc.solvers.hidden.free_run import Machine, Record

pytestmark = pytest.mark.xdist_group("state_space")

RANDOM = np.random.default_rng(0)
FORCE = RANDOM.normal(size=1300)
HIDDEN = signal.lfilter([0.5], [1, -1.2, 0.6], FORCE)
SEEN = np.tanh(HIDDEN) ** 2  # which does not show the state's sign
A, B = np.array([[0.9, 0.3], [-0.3, 0.8]]), np.array([[1.0, 0.0], [0.5, -2.0]])
C, D = np.array([[1.0, 0.0], [3e3, 2e3]]), np.array([[0.0, 0.2], [0.0, 0.0]])


def answer_to(inputs, first=None):
    return signal.dlsim((A, B, C, D, 1), inputs, x0=first)[1]


@cache
def wiener():
    return StateSpaceNGRC(states=2, units=6).fit(SEEN[:1000], drivers=FORCE[:1000])


@pytest.mark.parametrize("states", [2, 3])
def test_the_sensitivities_are_the_slopes_of_a_free_run(states):
    random, width = np.random.default_rng(1), states + 3
    mixing, hidden = (
        0.2 * random.normal(size=(states + 2, width + 3)),
        random.normal(size=(3, width)),
    )
    machine, drivers = Machine(mixing, hidden, np.ones((1, states))), random.normal(size=(20, 2))
    piece, size = Record(np.zeros((20, 2)), drivers, np.ones((20, 2), bool)), len(machine.weights)
    rows = np.empty((40, size + states))
    sensitivities(mixing, hidden, machine.firsts[0], drivers, np.ones((20, 2)), rows)
    for slopes, nudge in zip(rows.T, 1e-6 * np.eye(size + states), strict=True):
        up, down = (machine.moved(*np.split(k * nudge, [size])).errors([piece]) for k in (1, -1))
        assert_allclose(slopes, (down - up).ravel() / 2e-6, atol=1e-7)


def test_a_linear_system_is_recovered_from_several_runs_with_gaps():
    random = np.random.default_rng(2)
    inputs = [random.normal(size=(rows, 2)) + 5 for rows in (150, 90, 4)]
    outputs = [answer_to(u, random.normal(size=2)) + 7 for u in inputs]
    outputs[0][random.random((150, 2)) < 0.2] = np.nan
    system = StateSpaceNGRC(states=2, units=0).fit(outputs, drivers=inputs).linear_system()
    fresh = random.normal(size=(50, 2))
    assert_allclose(signal.dlsim(system, fresh)[1], answer_to(fresh), rtol=1e-5, atol=1e-5)
    assert_allclose(np.sort(np.linalg.eigvals(system.A)), np.sort(np.linalg.eigvals(A)), 1e-7)


def test_the_system_has_the_step_of_the_index():
    frame = pd.DataFrame({"y": HIDDEN, "u": FORCE}, pd.Index(0.25 * np.arange(1300), name="t"))
    model = StateSpaceNGRC(states=2, units=0).fit(frame["y"], drivers=frame["u"])
    assert model.linear_system().dt == 0.25


def test_it_follows_a_state_that_no_window_of_outputs_shows():
    windowed = NGRC(delays=2, degree=2, ridge=1, normalize="none").fit(
        SEEN[:1000], drivers=FORCE[:1000]
    )
    ours, theirs = (
        m.forecast(300, drivers=FORCE[1000:]) - SEEN[1000:] for m in (wiener(), windowed)
    )
    assert ours.std() < 0.05 * theirs.std()


def test_the_state_is_found_from_a_short_history_with_holes():
    history = SEEN[1100:1130].copy()
    history[[5, 20, 21]] = np.nan
    path = wiener().forecast(100, history, drivers=FORCE[1100:1230])
    assert abs(path - SEEN[1130:1230]).max() < 0.05


def test_the_filter_follows_a_disturbance_that_the_drivers_do_not_show():
    random = np.random.default_rng(3)
    level = signal.lfilter([1], [1, -0.95], FORCE + 0.3 * random.normal(size=1300))
    model = StateSpaceNGRC(states=1, units=0).fit(level[:1000], drivers=FORCE[:1000])
    errors = model.predict(level[1000:-1], drivers=FORCE[1000:]) - level[1001:]
    assert 0.27 < errors.std() < 0.33
    paths = model.simulate(100, 200, drivers=FORCE[1000:1100])
    assert paths[:, -1].std() == pytest.approx(0.3 / (1 - 0.95**2) ** 0.5, rel=0.3)


@pytest.mark.filterwarnings("ignore:The forecast runs away")
@pytest.mark.parametrize("units", [0, 4])
def test_it_is_stable_even_where_its_data_are_not(units):
    growing = signal.lfilter([1], [1, -1.02], FORCE[:150])
    model = StateSpaceNGRC(states=2, units=units).fit(growing, drivers=FORCE[:150])
    assert abs(np.linalg.eigvals(model.fitted_.model.core.basis.mixing[:2, :2])).max() < 1
    assert np.isfinite(model.forecast(1300, drivers=FORCE)).all()


def test_a_long_record_is_tried_in_part_and_fitted_whole():
    force = np.random.default_rng(4).normal(size=17_000)
    noise = np.random.default_rng(5).normal(0, 0.1, 17_000)
    model = StateSpaceNGRC(states=1, units=0).fit(
        force, signal.lfilter([1], [1, -0.9], force) + noise
    )
    assert model.linear_system().A.item() == pytest.approx(0.9, abs=3e-4)


def test_units_and_offsets_change_nothing():
    model = StateSpaceNGRC(states=2, units=6).fit(
        1e5 * SEEN[:1000] + 3e7, drivers=FORCE[:1000] / 1e4
    )
    moved = (model.forecast(300, drivers=FORCE[1000:] / 1e4) - 3e7) / 1e5
    assert abs(moved - wiener().forecast(300, drivers=FORCE[1000:])).max() < 0.02


def test_a_file_holds_it(tmp_path):
    wiener().save(tmp_path / "model.npz")
    kept = load(tmp_path / "model.npz")
    assert_array_equal(*(m.forecast(9, drivers=FORCE[:9]) for m in (kept, wiener())))


def test_auto_takes_it_where_it_validates_best():
    seen = np.tanh(HIDDEN)
    model = Auto(effort="quick").fit(seen[:600], drivers=FORCE[:600])
    assert isinstance(model.best_estimator_, StateSpaceNGRC)
    lower, upper = model.interval(300, drivers=FORCE[600:900])
    assert_allclose([lower, upper], [seen[600:900]] * 2, atol=1e-6)  # it has found the very law


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: StateSpaceNGRC().fit(SEEN), FitError, "moved by `drivers`"),
        (lambda: StateSpaceNGRC().fit(SEEN[:12], drivers=FORCE[:12]), FitError, "need 20 succ"),
        (lambda: StateSpaceNGRC(states=50).fit(SEEN, drivers=FORCE), FitError, "Lower `states`"),
        (lambda: StateSpaceNGRC().fit(np.nan * SEEN, drivers=FORCE), InputError, "no value at all"),
        (
            lambda: StateSpaceNGRC().fit(SEEN, drivers=np.nan * FORCE),
            InputError,
            "drivers has no value at all",
        ),
        (lambda: wiener().linear_system(), InputError, "units=0"),
    ],
)
def test_what_it_cannot_do_is_explained(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def test_a_constant_output_or_driver_does_no_harm():
    outputs, drivers = np.c_[HIDDEN, np.full(1300, 7.0)], np.c_[FORCE, np.ones(1300)]
    model = StateSpaceNGRC(states=2, units=2).fit(outputs[:300], drivers=drivers[:300])
    assert_allclose(model.forecast(50, drivers=drivers[300:350]), outputs[300:350], atol=1e-3)
