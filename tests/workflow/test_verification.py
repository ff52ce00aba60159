"""Skill by lead through the workflow: of one target among several columns, and of maps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from kernel_ngrc import Auto
from kernel_ngrc.config.root import validate
from kernel_ngrc.metrics.evaluation import Rollouts
from kernel_ngrc.storage.archive import load_record
from made_up_maps import ocean
from running import run_watched, undeclared, write_config
from support import LORENZ, read_csv

pytestmark = pytest.mark.xdist_group("verification")

SEA = ocean(160)
SHOCKS = np.random.default_rng(0).normal(size=(160, 2)) * [1, 1000]
DATA = pd.DataFrame(lfilter([1], [1, -0.8], SHOCKS, axis=0), SEA.indexes["time"], ["a", "b"])
QUICK = {"train": 120, "selection": {"horizon": 4, "effort": "quick"}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verification")
    DATA.to_csv(folder / "data.csv")
    SEA.to_netcdf(folder / "sea.nc")
    series = {
        "source": {"kind": "file", "path": "data.csv"},
        "targets": ["a"],
        "models": {"auto": {}},
        "baselines": True,
    }
    maps = {"source": {"kind": "file", "path": "sea.nc"}, "future": 3, "baselines": False}
    write_config(folder, {"systems": {"s": series | QUICK, "sea": maps | QUICK}})
    files = ["tables/skill.csv", "tables/errors.csv", "figures/skill_s.pdf", "figures/maps_sea.pdf"]
    run_watched(folder, *(f"results/{name}" for name in [*files, "runs/sea/auto/search/future.nc"]))
    assert set(undeclared(folder).values()) == {""}
    return folder / "results"


def test_the_table_has_the_librarys_numbers_for_the_target_alone(finished):
    table = pd.read_csv(finished / "tables/skill.csv").query("system == 's'")
    assert set(table["variable"]) == {"a"}
    assert {"auto", "persistence", "climatology", "linear"} <= set(table["model"])
    past = Auto(horizon=4, targets=["a"], effort="quick").fit(DATA[:120]).hindcast(DATA, 120, 4)
    expected = past.scores().loc["a"]
    assert_allclose(table.query("model == 'auto'")[list(expected)], expected, rtol=1e-7)
    ours, linear = (table.query(f"model == '{name}'") for name in ("auto", "linear"))
    assert_allclose(ours["skill_linear"], 1 - (ours["rmse"].to_numpy() / linear["rmse"]) ** 2)
    written = pd.read_csv(finished / "runs/s/auto/search/hindcasts.csv")
    assert list(written) == ["start", "lead", "time", "a", "a_lower", "a_upper", "a_truth"]
    assert_allclose(written["a_upper"], past.upper["a"], rtol=1e-7)
    assert list(pd.to_datetime(written["time"])) == list(past.times)


def test_the_errors_are_the_targets_and_no_share_of_an_anomaly_is_shown(finished):
    row = read_csv(finished / "tables/errors.csv")[0]
    forecast = pd.read_csv(finished / "runs/s/auto/search/forecast.csv")
    assert float(row["mae"]) == pytest.approx(np.abs(forecast["a"] - DATA["a"][120:].array).mean())
    header = (finished / "tables/errors.md").read_text().splitlines()[0]
    assert header == "| System | Model | Selection | MASE | One-step NMSE | Coverage |"


def test_a_model_that_is_mostly_noise_keeps_a_sample_path_for_the_figures(finished):
    sampled = load_record(finished / "runs/s/auto/search/rollouts.npz", Rollouts).sampled
    assert 0.4 < sampled[20:, 0].std() / DATA["a"].std() < 2


def test_the_future_and_the_hindcasts_of_maps_open_in_xarray(finished):
    future = xr.load_dataset(finished / "runs/sea/auto/search/future.nc")
    truth = ocean(163)[160:]
    xr.testing.assert_equal(future["sst"].isnull(), truth.isnull())
    assert (future["sst_upper"] - future["sst_lower"]).min() > 0
    past = xr.load_dataset(finished / "runs/sea/auto/search/hindcasts.nc")
    assert_allclose(past["truth"].sel(lead=2)[0], SEA[121], rtol=1e-6)


def notes(**keys):
    system = {"source": LORENZ | {"samples": 400}, "models": {"ngrc": {"fixed": {}}}} | keys
    return " ".join(validate({"systems": {"s": system}}).studies["s"].notes())


def test_a_study_is_told_of_unlike_columns_and_too_few_repeats():
    vary = {"columns": [["x"], ["x", "y"]]}
    assert "score different columns" in notes(vary=vary)
    assert notes(vary=vary, targets=["x"]) == ""
    assert "among 4 models" in notes(repeats=6)
    assert notes(repeats=7) == ""
