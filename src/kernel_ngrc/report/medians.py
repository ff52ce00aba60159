"""What a study's rows amount to over the repeats: medians, their intervals, and sure leads."""

from math import inf
from typing import Any

import numpy as np
import pandas as pd

from kernel_ngrc.display import brief
from kernel_ngrc.metrics.evaluation import ALL_METRICS, RANKING_METRICS
from kernel_ngrc.metrics.leads import LEVEL, compare_all, interval_rank, median_interval
from kernel_ngrc.report.rows import Row, distinct_label, shown_metrics

_USUAL = ["valid_time", "valid_time_median", "one_step_nmse", "nmse", "mae", "mdae", "mape", "psde"]
_USUAL += ["w1", "mase", "valid_time_median_clean", "one_step_nmse_clean", "nmse_clean"]


def varied(row: Row) -> dict[str, Any]:
    """Give the values of the varied keys as cells of a table. Numbers keep every digit."""
    return {
        key: value if type(value) in (int, float, str) else brief(value)
        for key, value in row.values.items()
    }


def drawn_metrics(study: list[Row]) -> list[str]:
    """Choose the metrics of a study's figure and tables. The first is its headline."""
    wanted = study[0].metrics["tested"] or shown_metrics(study)
    ranking = (name for name in wanted if name in RANKING_METRICS)
    found = [name for name in ranking if any(row.measured.get(name) is not None for row in study)]
    return found or ["nmse"]  # if every row has failed, one is kept to show that


def _readings(study: list[Row]) -> pd.DataFrame:
    """Give a line for each row and metric. A row that has no value has the worst possible."""
    usual = (name for name in _USUAL if any(row.measured.get(name) is not None for row in study))
    metrics = ([] if study[0].metrics["tested"] else list(usual)) + drawn_metrics(study)
    setting = [row for row in study if row.setting == 0 and row.repeat == 1]
    lines = []
    for row in study:
        for metric in dict.fromkeys(metrics):
            # Where no noise was added, the data are clean already.
            name = metric if metric in row.measured else metric.removesuffix("_clean")
            value = row.measured.get(name)
            if value is None:
                value = 0.0 if ALL_METRICS[metric].best == "high" else inf
            line = {"setting": row.setting, "metric": metric, "label": distinct_label(row, setting)}
            bound = row.measured.get(f"{name}_is_lower_bound", False)
            lines.append(line | {"value": value, "bound": bound, "row": row})
    return pd.DataFrame(lines)


def _estimate(repeats: pd.DataFrame) -> dict[str, Any]:
    values = repeats["value"].to_numpy()
    statuses = [row.measured["status"] for row in repeats["row"]]
    median, low, high = median_interval(values)
    return {
        "median": median,
        "low": low,
        "high": high,
        "is_lower_bound": repeats["bound"][values <= np.sort(values)[len(values) // 2]].any(),
        "repeats": len(values),
        "failed": statuses.count("failed"),
        "diverged": statuses.count("diverged"),
    }


def medians(study: list[Row]) -> pd.DataFrame:
    """Give a line for each setting, metric and model. Its `row` is that of the first repeat."""
    cases = []
    losses = []
    for (_, metric), case in _readings(study).groupby(["setting", "metric"], sort=False):
        models = [repeats for _, repeats in case.groupby("label", sort=False)]
        cases.append(models)
        sign = -1 if ALL_METRICS[metric].best == "high" else 1
        losses.append(sign * np.array([repeats["value"] for repeats in models]))
    lines = []
    for models, leads in zip(cases, compare_all(losses), strict=True):
        firsts = [repeats.iloc[0] for repeats in models]
        for place, (first, repeats) in enumerate(zip(firsts, models, strict=True)):
            led = [(firsts[lead.behind], lead.p_value) for lead in leads if lead.ahead == place]
            sure = [other for other, p_value in led if p_value <= LEVEL]
            line = dict(first[["setting", "label", "row", "metric"]]) | _estimate(repeats)
            line["ahead_of"] = "; ".join(map(_name, sure))
            line["p_values"] = "; ".join(f"{_name(other)}: {p:.3g}" for other, p in led)
            line["level"] = interval_rank(len(repeats))[1]
            line["led"] = ", ".join(other["label"] for other in sure)
            lines.append(line)
    return pd.DataFrame(lines)


def _name(reading: pd.Series) -> str:
    """Name a model as the config does, with any selection that its label has."""
    row = reading["row"]
    return str(row.model + reading["label"].removeprefix(row.label))
