"""Whatever the test rows hold, the model is the same."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kernel_ngrc import NGRC, ContinuousNGRC
from kernel_ngrc.storage.files import read_arrays
from support import dataset

ROWS, TRAIN = 200, 60
NOISE = np.random.default_rng(0).normal(size=ROWS)
WORKDAYS = pd.bdate_range("2023-01-02", periods=ROWS + 3).delete([20, 41, 150])
COUNT = np.arange(ROWS, dtype=float)
TESTS = {  # what the test rows of a column may be made to look like
    "as they are": lambda column, random: column,
    "noise": lambda column, random: 1e3 * random.normal(size=ROWS),
    "a week": lambda column, random: 50.0 * WORKDAYS.day_of_week.to_numpy() ** 2,
    "a clock": lambda column, random: 1e6 * COUNT,
    "a constant": lambda column, random: 0 * column,
    "holes": lambda column, random: np.where((COUNT % 7 == 3) & (COUNT < ROWS - 1), np.nan, column),
}


def stored(model, frame, folder, **keys):
    frame.to_csv(folder / "data.csv", index=False)
    source = {"kind": "file", "path": str(folder / "data.csv"), "missing": "interpolate"}
    data = dataset(source=source | keys.pop("source", {}), **keys)
    model.fit_prepared(data.training_set()).save(folder / "model.npz")
    return {
        name: repr(value) + str(np.asarray(value).tobytes())
        for name, value in read_arrays(folder / "model.npz").items()
    }


def changed(frame, kinds, seed, rows):
    frame, random = frame.copy(), np.random.default_rng(seed)
    for name, kind in zip(["level", "meter", "weekly"], kinds, strict=True):
        frame.loc[rows, name] = TESTS[kind](frame[name].to_numpy(), random)[rows]
    return frame


@pytest.mark.parametrize("weekly", [0, 1])
@settings(max_examples=12)
@given(kinds=st.tuples(*[st.sampled_from(list(TESTS))] * 3), seed=st.integers(0, 9))
def test_the_values_of_the_test_rows_change_nothing(weekly, kinds, seed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("leak")
    pattern = weekly * 9.0 * (WORKDAYS.day_of_week == 4) + NOISE[::-1]
    days = (WORKDAYS - WORKDAYS[0]).days
    frame = pd.DataFrame({"date": WORKDAYS, "level": NOISE, "meter": 0.5 * days, "weekly": pattern})
    other = changed(frame, kinds, seed, COUNT >= TRAIN)
    found = [stored(NGRC(degree=1), rows, folder, train=TRAIN) for rows in (frame, other)]
    assert found[0] == found[1]


def test_a_trajectory_that_is_held_out_changes_nothing(tmp_path):
    runs = np.repeat(["a", "b"], ROWS // 2)
    frame = pd.DataFrame({"run": runs, "t": COUNT % 100, "level": NOISE, "weekly": NOISE[::-1]})
    frame["meter"] = 0.5 * frame["t"]
    other = changed(frame, ["noise"] * 3, 0, runs == "b")
    found = [stored(NGRC(degree=1), rows, tmp_path, test_groups=["b"]) for rows in (frame, other)]
    assert found[0] == found[1]


def test_the_step_of_uneven_times_is_that_of_the_training_rows(tmp_path):
    gaps, found = np.random.default_rng(0).uniform(0.05, 0.15, ROWS), []
    for stretch in (1, 3):
        times = np.cumsum(np.where(COUNT < TRAIN, gaps, stretch * gaps))
        frame = pd.DataFrame({"t": times, "x": np.sin(times), "y": np.cos(times)})
        found.append(
            stored(ContinuousNGRC(), frame, tmp_path, train=TRAIN, source={"uneven": True})
        )
    assert found[0] == found[1]
