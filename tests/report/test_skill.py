"""The short table of skill that ends a run."""

from types import SimpleNamespace

import numpy as np

from kernel_ngrc.report.rows import Row
from kernel_ngrc.report.skill import skill_overview


def overview(rmse, usual):
    """Give the cells of a row whose RMSE, and the climatology's, are by lead and variable."""
    ours, theirs = (
        {"rmse": np.array(values, float), "starts": np.ones(np.shape(values), int)}
        for values in (rmse, usual)
    )
    row = Row("s", "m", "fixed", "S", "M", "ngrc", {}, {}, "")
    row.skill = SimpleNamespace(
        scores=ours,
        climatology=theirs,
        losses=None,
        climatology_losses=None,
        variables=["a", "b"][: len(rmse[0])],
        unit="days",
    )
    table = skill_overview([row])
    assert "from 1 start." in table.notes[0]
    return [cell.text for cell in table.rows[0][3:]]


def test_a_lead_at_which_the_climatology_is_lucky_does_not_decide_the_skill():
    assert overview([[1], [1]], [[0.01], [10]])[-1] == "0.98"


def test_a_constant_variable_is_left_out_of_the_mean_skill():
    assert overview([[1, 0], [1, 0]], [[2, 0], [10, 0]]) == ["0.75", "0.99", "0.98"]


def test_a_lost_forecast_of_one_variable_spoils_the_mean_skill():
    assert overview([[1, 1], [1, np.nan]], [[2, 2], [2, 2]]) == ["0.75", "-49.12", "-49.12"]
