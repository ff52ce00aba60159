"""The short table of skill that ends a run."""

from types import SimpleNamespace

import numpy as np
from pytest import MonkeyPatch

from kernel_ngrc.report.tables import skill


def overview(rmse, usual):
    """Give the cells of a row whose RMSE, and the climatology's, are by lead and variable."""
    rows = []
    for name, values in ("ours", rmse), ("usual", usual):
        row = SimpleNamespace(model=name, label=name, key={"model": name}, recommended=False)
        row.selection = row.system_label = ""
        scores = {"rmse": np.array(values, float), "starts": np.ones(np.shape(values), int)}
        rows.append((row, scores))
    with MonkeyPatch.context() as patch:
        patch.setattr(skill, "scored_rows", lambda group: rows)
        patch.setattr(skill, "variables", lambda row: ["a", "b"][: len(rmse[0])])
        patch.setattr(skill, "lead_unit", lambda row: "days")
        return list(skill.skill_overview([rows[0][0]]).parts[0].iloc[0, 1:])


def test_a_lead_at_which_the_climatology_is_lucky_does_not_decide_the_skill():
    assert overview([[1], [1]], [[0.01], [10]])[-1] == "0.98"


def test_a_constant_variable_is_left_out_of_the_mean_skill():
    assert overview([[1, 0], [1, 0]], [[2, 0], [10, 0]]) == ["0.75", "0.99", "0.98"]


def test_a_lost_forecast_of_one_variable_spoils_the_mean_skill():
    assert overview([[1, 1], [1, np.nan]], [[2, 2], [2, 2]]) == ["0.75", "-49.12", "-49.12"]
