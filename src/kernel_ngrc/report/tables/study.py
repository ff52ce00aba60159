"""The tables of all a config's studies."""

from typing import Any

import pandas as pd

from kernel_ngrc.display import brief, number
from kernel_ngrc.metrics.evaluation import ALL_METRICS
from kernel_ngrc.metrics.leads import FEWEST_REPEATS, LEVEL, interval_rank
from kernel_ngrc.report.medians import drawn_metrics, medians, varied
from kernel_ngrc.report.rows import Row, by_system
from kernel_ngrc.report.tables.errors import (
    choice_record,
    choice_texts,
    metric_text,
    results,
    unit_notes,
)
from kernel_ngrc.report.tables.render import Line, Table, names


def _settings(rows: list[Row]) -> pd.DataFrame:
    return pd.DataFrame(list(map(varied, rows)), range(len(rows)), dtype=object)


def _with_settings(rows: list[Row], frame: pd.DataFrame) -> pd.DataFrame:
    """Put the varied keys and the repeat first. An argument of the same name gets a final _."""
    settings = _settings(rows).assign(repeat=[row.repeat for row in rows])
    return settings.join(frame, rsuffix="_")


def _names(row: Row) -> Line:
    values = {key: brief(value) for key, value in row.values.items()}
    return {"System": row.system_label} | values | names(row)


def study_rows(rows: list[Row]) -> Table:
    parts = []
    for study in by_system(rows):
        metrics = {ALL_METRICS[name].label: name for name in drawn_metrics(study)}
        parts.append(
            [
                _names(row)
                | {"Repeat": row.repeat, "Status": row.measured["status"]}
                | {label: metric_text(row, name) for label, name in metrics.items()}
                for row in study
            ]
        )
    return Table(_with_settings(rows, results(rows)), parts, unit_notes(rows))


def study_choices(rows: list[Row]) -> Table:
    records = [row.key | {"data": row.data_file} | choice_record(row) for row in rows]
    parts = [
        [
            _names(row) | {"Repeat": row.repeat, "Hyperparameters": "; ".join(choice_texts(row))}
            for row in study
        ]
        for study in by_system(rows)
    ]
    return Table(_with_settings(rows, pd.DataFrame(records, dtype=object)), parts)


def _estimate_text(estimate: Any) -> str:
    text = "≥" * bool(estimate.is_lower_bound) + number(estimate.median)
    if estimate.repeats > 1:
        text += f" ({number(estimate.low)}\N{EN DASH}{number(estimate.high)})"
    return text


def _notes(study: list[Row]) -> str:
    repeats = study[-1].repeat
    label = study[0].system_label
    notes = [f"{label}."]
    if repeats > 1:
        level = int(100 * min(interval_rank(repeats)[1], 1 - LEVEL))
        notes.append(
            f"Medians of {repeats} repeats have intervals that hold the true median at least "
            f"{level}% of the time. A repeat that failed counts as the worst."
        )
    if repeats < FEWEST_REPEATS:
        notes.append(f"To tell a lead from chance takes {FEWEST_REPEATS} repeats or more.")
    else:
        notes.append(
            "A model is ahead of another if Wilcoxon's signed-rank test says so of the first "
            f"metric, at a false discovery rate of {LEVEL:.0%} over all the study's comparisons."
        )
    if study[0].overlapping and repeats > 1:
        notes.append("The repeats share their data, so all this is too sure of any other data.")
    return " ".join(notes + unit_notes(study))


def study_summary(rows: list[Row]) -> Table:
    frames = []
    parts = []
    for study in by_system(rows):
        frames.append(medians(study))
        metrics = drawn_metrics(study)
        lines: dict[Any, Line] = {}
        for own in frames[-1][frames[-1]["metric"].isin(metrics)].itertuples():
            first = {"Ahead of": own.led, "Failed": own.failed, "Diverged": own.diverged}
            line = _names(own.row) | {heading: cell or None for heading, cell in first.items()}
            line = lines.setdefault((own.setting, own.label), line)
            line[ALL_METRICS[own.metric].label] = _estimate_text(own)
        parts.append(list(lines.values()))
    frame = pd.concat(frames, ignore_index=True)
    firsts = list(frame["row"])
    keys = _settings(firsts).join(pd.DataFrame([row.key for row in firsts]))
    records = keys.join(frame.drop(columns=["setting", "label", "row", "led"]))
    return Table(records, parts, list(map(_notes, by_system(rows))))
