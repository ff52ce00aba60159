"""A measured series through the workflow: what is recommended, and how sure that is."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kernel_ngrc import load
from running import run_watched, undeclared, write_config
from support import read_csv, seasonal

pytestmark = pytest.mark.xdist_group("measured")

SERIES, TRAIN, AUTO = seasonal(240), 180, "results/runs/s/auto/search"
MONTHS = pd.date_range("2000-01-01", periods=len(SERIES), freq="MS", name="month")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    pd.DataFrame({"y": SERIES}, MONTHS).to_csv(folder / "data.csv")
    # So large a ridge leaves a forecast of 0.
    stuck = {"ridge": 1e30, "increments": False, "normalize": "none"}
    models = {"auto": {}, "stuck": {"estimator": "ngrc", "fixed": stuck}}
    system = {"source": {"kind": "file", "path": "data.csv"}, "train": TRAIN, "future": 12}
    system["label"] = "run {x}"  # which Snakemake must not take for a wildcard
    system["selection"] = {"effort": "quick"}
    metrics = {"level": 0.8, "starts": 7, "horizon": 12}
    write_config(folder, {"systems": {"s": system | {"models": models, "metrics": metrics}}})
    output = run_watched(folder)
    run_watched(folder, "results/tables/horizons.csv")
    return folder, output, {r["model"]: r for r in read_csv(folder / "results/tables/errors.csv")}


def test_the_run_and_its_tables_say_what_was_chosen(finished):
    folder, output, _ = finished
    table, verdict = (
        (folder / "results/tables/errors.md").read_text(),
        load(folder / AUTO / "model.npz").choice["verdict"],
    )
    assert "Nothing clearly beats the linear baseline" in verdict
    assert verdict in output
    assert verdict in table
    assert "run {x}: leads are in months. Starts: 49." in output
    assert output.splitlines()[-3:] == [
        f"  results/{name}"
        for name in ("tables/skill.md", "figures/skill_s.png", "figures/future_s_search.png")
    ]
    assert table.count("**") == 2
    assert "**Auto**" in table
    assert set(undeclared(folder).values()) == {""}


def test_a_forecast_far_from_the_data_is_not_ok(finished):
    _, output, rows = finished
    assert [name for name, row in rows.items() if row["status"] != "ok"] == ["stuck"]
    assert "stuck (fixed) strayed" in output
    assert "future.csv is doubtful" in output


def test_interval_files_hold_the_models_intervals(finished):
    folder = finished[0] / AUTO
    test, future = (pd.read_csv(folder / f"{ahead}interval.csv") for ahead in ("", "future_"))
    assert list(test) == list(future) == ["month", "y_lower", "y_upper"]
    assert (test["month"][0], future["month"][0]) == ("2015-01-01", "2020-01-01")
    assert_allclose(test.iloc[:, 1:].T, np.squeeze(load(folder / "model.npz").interval(60, 0.8)))
    assert (
        pd.read_csv(folder / "future.csv")["y"].between(future["y_lower"], future["y_upper"]).all()
    )


def test_mase_and_coverage_are_over_the_starts(finished):
    folder, _, rows = finished
    starts = TRAIN + np.arange(0, 49, 8)
    ahead = starts[:, None] + np.arange(12)
    errors = (
        np.abs(SERIES[ahead] - SERIES[ahead - 12])
        / np.abs(SERIES[12:TRAIN] - SERIES[: TRAIN - 12]).mean()
    )
    assert float(rows["seasonal"]["mase"]) == pytest.approx(errors.mean())
    bands = pd.read_csv(folder / "results/tables/horizons.csv").query("model == 'seasonal'")
    assert list(bands["last_step"]) == [1, 2, 4, 8, 12]
    assert_allclose(bands["mase"], [band.mean() for band in np.hsplit(errors, [1, 2, 4, 8])])

    model = load(folder / AUTO / "model.npz")
    dated = pd.DataFrame({"y": SERIES}, MONTHS)
    starts = TRAIN + np.arange(49)  # the table has the one coverage of all the hindcasts
    ahead = starts[:, None] + np.arange(12)
    lower, upper = np.stack([model.interval(12, 0.8, dated[:s]) for s in starts], axis=1)[..., 0]
    covered = (lower <= SERIES[ahead]) & (SERIES[ahead] <= upper)
    assert_allclose(
        [float(rows["auto"][n]) for n in ("coverage", "width")],
        [covered.mean(), (upper - lower).mean()],
    )
