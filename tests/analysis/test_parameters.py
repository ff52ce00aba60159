"""Parameters: how they are given, how they enter, and the sweeps through them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import NGRC, Auto, ContinuousNGRC, InputError, load
from kernel_ngrc.analysis.sweep import Known, cycle_length, peaks, sweep
from kernel_ngrc.config.root import validate
from kernel_ngrc.data.door import training_set
from kernel_ngrc.data.scaling import Envelope
from kernel_ngrc.models.members import members
from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.sources.simulation import true_run
from running import run_watched, undeclared, write_config
from support import KURAMOTO, LORENZ, assert_law, dataset, noisy, read_csv, simulate, source

pytestmark = pytest.mark.xdist_group("parameters")

RATES = [3.7, 3.8, 3.9]
LOGISTIC = {"kind": "map", "equations": {"x": "r*x*(1 - x)"}, "initial": {"x": 0.3}, "samples": 600}
RUNS = [simulate(**LOGISTIC, parameters={"r": rate}) for rate in RATES]
# Its upper rest meets an unstable one at a = 2 / sqrt(27), and it then falls to the lower one.
FOLD = {"kind": "ode", "equations": {"x": "x - x^3 - a"}, "initial": {"x": 1.3}, "step": 0.1}


@pytest.fixture(scope="module")
def auto():
    return Auto(effort="quick").fit(RUNS, drivers={"r": RATES})


def orbit(rate, start, steps):
    return simulate(**LOGISTIC | {"initial": {"x": start}, "parameters": {"r": rate}})[1:][:steps]


def test_every_way_of_giving_one_value_each(tmp_path):
    tables = [pd.DataFrame({"r": np.full(600, rate)}) for rate in RATES]
    expected = orbit(3.5, RUNS[-1][-1, 0], 9)
    for drivers in (tables, {"r": RATES}, [{"r": rate} for rate in RATES], RATES, np.array(RATES)):
        model = NGRC(delays=1, degree=3, parameter_scale=0.01, ridge=1e-22).fit(
            RUNS, drivers=drivers
        )
        assert_allclose(model.forecast(9, drivers=3.5), expected, atol=1e-4)
    model.fit(RUNS, drivers=tables).save(tmp_path / "model.npz")
    model = load(tmp_path / "model.npz")
    usual = model.forecast(9, drivers=np.full(9, 3.5))
    for drivers in ({"r": 3.5}, [3.5], np.float64(3.5), pd.Series({"r": 3.5})):
        assert_array_equal(model.forecast(9, drivers=drivers), usual)
        assert_array_equal(model.forecast(9, RUNS[-1], drivers=drivers), usual)
    assert_array_equal(model.forecast(9), model.forecast(9, drivers=3.9))
    with pytest.raises(InputError, match="no column 'r'"):
        model.forecast(9, drivers={"K": 3.5})
    with pytest.raises(InputError, match="one value for each parameter"):
        model.forecast(9, RUNS[0])
    with pytest.raises(InputError, match="3 values: one for each trajectory"):
        model.fit(RUNS, drivers={"r": RATES[:2]})


def test_only_a_constant_that_differs_is_a_parameter():
    drivers = [np.c_[np.arange(600), np.full((600, 2), [7, rate])] for rate in RATES]
    assert training_set(RUNS, None, drivers).roles.parameters == (2,)
    assert training_set(RUNS[:1], None, drivers[:1]).roles.parameters == ()


def test_validation_holds_out_each_end_of_the_range():
    runs, rates = RUNS + RUNS, [3.0, 1.0, 2.0, 2.0, 3.0, 1.0]
    folds = TrainingData.of(training_set(runs, None, rates)).folds
    assert [{test.trajectory.setting[0] for test in fold.tests} for fold in folds] == [{1}, {3}]
    assert [{own.setting[0] for own in fold.training} for fold in folds] == [{2, 3}, {1, 2}]


def test_auto_forecasts_beyond_the_range_and_obeys_the_value_that_it_is_given(auto):
    assert_allclose(
        auto.forecast(12, drivers={"r": 3.55}), orbit(3.55, RUNS[-1][-1, 0], 12), 0, 1e-3
    )
    assert_allclose(auto.lyapunov_spectrum(drivers={"r": 3.2}), [np.log(0.16) / 2], atol=0.01)
    assert all(member.model.span == 1 for member in members(auto.fitted_))


def test_a_law_shows_its_parameter():
    rates, equations = [24.0, 28.0, 32.0], LORENZ["equations"] | {"y": "rho*x - y - x*z"}
    keys = LORENZ | {"equations": equations, "every": 4, "discard": 2000, "samples": 800}
    runs = [simulate(**keys, parameters={"rho": rate}) for rate in rates]
    runs = [noisy(pd.DataFrame(own, 0.02 * np.arange(800), list("xyz")), 0.02) for own in runs]
    law = {"x": {"x": -10, "y": 10}, "y": {"y": -1, "x*z": -1, "x*rho": 1}}
    law["z"] = {"z": -8 / 3, "x*y": 1}
    assert_law(ContinuousNGRC().fit(runs, drivers={"rho": rates}), law, rtol=0.03)


def test_lists_give_a_trajectory_for_each_combination():
    keys = {"equations": {"x": "c*x*(1 - x)"}, "initial": [{"x": 0.3}, {"x": "r/10"}]}
    data = dataset(source=LOGISTIC | keys | {"parameters": {"r": [3.7, "19/5"], "c": "r"}})
    assert [own.name for own in data.training] == ["r=3.7, 1", "r=3.7, 2", "r=3.8, 1", "r=3.8, 2"]
    assert (data.names, data.driver_names, data.roles.parameters) == (["x"], ["r"], (0,))
    assert_array_equal(data.splits[2].trajectory.series, RUNS[1])
    assert data.splits[3].trajectory.series[0, 0] == pytest.approx(0.38)

    field = KURAMOTO | {"linear": "-u_xx - nu*u_xxxx", "samples": 40}
    roles = dataset(source=field | {"parameters": {"nu": [1, 1.1]}}).roles
    assert (roles.lattice.sites, roles.parameters) == (48, (0,))


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        ([3.7, 3.7], {}, "listed twice"),
        ([3.7, "2*q"], {}, "'q'"),
        (3.7, {"bifurcation": {"r": {"from": 3, "to": 4}}}, "have no parameter"),
        (RATES, {"bifurcation": {"R": {"from": 3, "to": 4}}}, "bifurcation.R: it is not a param"),
        (RATES, {"bifurcation": {"r": {"from": 3, "to": 3}}}, "are the same"),
        (RATES[:2], {"folds": {"kind": "ends"}}, "three training values"),
    ],
)
def test_mistakes_are_named(values, keys, message):
    with pytest.raises(InputError, match=message):
        validate({"systems": {"s": {"source": LOGISTIC | {"parameters": {"r": values}}} | keys}})


def test_auto_extrapolates_a_parameter_of_clean_data_by_its_law():
    spring = {"kind": "ode", "equations": {"x": "v", "v": "-k*x - 0.1*v"}, "samples": 300}
    spring |= {"initial": {"x": 1, "v": 0}, "step": 0.01, "every": 20}
    *runs, truth = (simulate(**spring, parameters={"k": k}) for k in (1, 1.5, 2, 3))
    model = Auto(effort="quick").fit(runs, drivers={"k": [1, 1.5, 2]})
    assert_allclose(model.forecast(100, truth[:30], drivers={"k": 3}), truth[30:130], atol=1e-5)
    assert model.coefficients()["x2"]["x1*k"] == pytest.approx(-0.2, rel=1e-5)  # in a row


def swept(keys, name, value, values):
    system = source(**keys, parameters={name: value})
    known = Known.of([system.record()[0].values[:, :1]])
    return sweep(true_run(system, name, ["x"]), known, value, system.settled(), values)


def test_the_logistic_maps_regimes_and_its_blow_up():
    diagram = swept(LOGISTIC, "r", 3.9, [2.5, 3.2, 3.5, 3.56, 3.7, 3.83, 4.1])
    assert [(own.regime, own.cycle) for own in diagram.outcomes] == [
        *[("rests", 0), ("cycles", 2), ("cycles", 4), ("cycles", 8), ("chaotic", 0)],
        *[("cycles", 3), ("diverges", 0)],
    ]
    ((value, regime, *_),) = diagram.tips
    assert (value, regime) == (pytest.approx(4, abs=0.002), "diverges")


def test_a_coarse_sweep_finds_a_fold_and_takes_steady_growth_for_none():
    ((value, regime, *_),) = swept(FOLD, "a", 0.0, [-20.0, -1.0, 1.0]).tips
    assert (value, regime) == (pytest.approx(2 / np.sqrt(27), abs=0.012), "leaves")


def test_a_torus_is_not_chaotic():
    turning = {"x": "mod(x + a, 1)"}
    keys = {"kind": "map", "equations": turning, "initial": {"x": 0.1}}
    assert [own.regime for own in swept(keys, "a", 0.3, [0.6180339887]).outcomes] == ["cycles"]


def test_sharp_peaks_do_not_pass_for_a_long_cycle():
    equations = {"x": "1 + x^2*y - (b + 1)*x", "y": "b*x - x^2*y"}  # a plane has only simple cycles
    keys = {"kind": "ode", "equations": equations, "initial": {"x": 1.2, "y": 1}}
    keys |= {"step": 0.02, "every": 10, "samples": 600}
    diagram = swept(keys, "b", 3.0, np.linspace(2.5, 3.2, 15).tolist())
    assert {(own.regime, own.cycle) for own in diagram.outcomes} == {("cycles", 1)}


def test_peaks_lie_between_the_rows_and_a_blow_up_is_no_departure():
    heights = peaks(np.sin(0.61 * np.arange(500)))
    assert_allclose(heights, 1, atol=1e-4)
    assert cycle_length(heights, 2.0) == 1
    seen, steps = Envelope.of(np.array([[0.0], [1.0]])), np.arange(400.0)[:, None]
    assert seen.departure(np.sin(steps) ** 2) is None
    assert seen.departure(0.05 * steps) == "leaves"
    assert seen.departure(0.5 * 2 ** steps[:50]) == "diverges"


def test_a_run_names_the_tipping_point_and_no_blow_up(tmp_path):
    law, wild = {"degree": 3}, {"delays": 1, "degree": 7, "ridge": 0, "normalize": "standard"}
    starts = [{"x": 0.7}, {"x": 1.4}]
    fold = {
        "source": FOLD | {"parameters": {"a": [0, 0.1, 0.2]}, "initial": starts, "samples": 80},
        "models": {"continuous": {"fixed": law}},
        "bifurcation": {"a": {"from": 0, "to": 0.6, "count": 7}},
        "future": 5,
    }
    logistic = {
        "source": LOGISTIC | {"parameters": {"r": RATES}},
        "models": {"ngrc": {"fixed": wild}},
        "bifurcation": {"r": {"from": 3.7, "to": 4.2, "count": 6}},
    }
    systems = {"fold": fold, "logistic": logistic}
    write_config(tmp_path, {"systems": {k: v | {"baselines": False} for k, v in systems.items()}})
    output = run_watched(tmp_path)
    assert not any(undeclared(tmp_path).values())
    assert "The model tips at a = 0.38" in output
    assert "The true system tips at a = 0.38" in output
    assert "tips at r" not in output
    assert "is no tipping point" in output

    rows = read_csv(tmp_path / "results/tables/bifurcation.csv")
    assert [row["regime"] for row in rows[:7]] == 4 * ["rests"] + 3 * ["leaves"]
    assert [row["true_regime"] for row in rows[:7]] == 4 * ["rests"] + 3 * ["leaves"]
    assert float(rows[0]["tipping_point"]) == pytest.approx(2 / np.sqrt(27), abs=0.002)
    assert (rows[-1]["regime"], rows[-1]["tipping_point"]) == ("diverges", "")
    assert (tmp_path / "results/figures/bifurcation_fold.png").exists()
