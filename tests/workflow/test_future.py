"""`future` on records that are too short for the training rows to show all."""

import numpy as np
import pandas as pd
import pytest

from kernel_ngrc.storage.files import read_json
from running import run, write_config

pytestmark = pytest.mark.xdist_group("future")

RANDOM = np.random.default_rng(1)
YEARS = 50 + 5 * np.arange(7) + RANDOM.normal(0, 0.5, 7)
WEEKS = 20 + 15 * (np.arange(120) % 40 == 37) + RANDOM.normal(0, 0.4, 120)  # two peaks train


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder, systems = tmp_path_factory.mktemp("future"), {}
    for name, values, steps in ("years", YEARS, 2), ("weeks", WEEKS, 40):
        pd.DataFrame({"y": values}).to_csv(folder / f"{name}.csv", index=False)
        systems[name] = {
            "source": {"kind": "file", "path": f"{name}.csv"},
            "future": steps,
            "selection": {"horizon": steps, "effort": "quick"},
            "models": {"auto": {}},
            "baselines": False,
        }
    systems["years"]["models"]["cubic"] = {"estimator": "ngrc", "fixed": {"delays": 1, "degree": 3}}
    write_config(folder, {"systems": systems})
    futures = (f"results/runs/{name}/auto/search/future.csv" for name in systems)
    run(folder, *futures, "results/runs/years/cubic/fixed/metrics.json")
    return folder / "results/runs"


def test_seven_rows_get_a_plain_forecast(runs):
    """They rise by 5 a year to 80. So few rows leave part of the weight on half of that slope."""
    rises = np.diff(pd.read_csv(runs / "years/auto/search/future.csv")["y"], prepend=80)
    assert ((rises > 2) & (rises < 6)).all()


def test_a_law_with_a_term_for_each_row_is_doubted(runs):
    assert (
        "would fit any data" in read_json(runs / "years/cubic/fixed/metrics.json")["law"]["doubt"]
    )


def test_peaks_that_only_the_later_rows_show_to_recur_are_forecast(runs):
    future = pd.read_csv(runs / "weeks/auto/search/future.csv")["y"]
    assert future[37] > 30
    assert future.drop(37).max() < 23
