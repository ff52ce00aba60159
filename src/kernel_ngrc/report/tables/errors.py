"""The tables of what was measured of each row, and of how it was fitted."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from kernel_ngrc.display import brief, number
from kernel_ngrc.metrics.evaluation import ALL_METRICS
from kernel_ngrc.report.rows import Row, by_system, published, shown_metrics
from kernel_ngrc.report.tables.render import BOLD, Line, Table, names

# The tables of what was measured. Each is a view of the rows' one long DataFrame.


# The first columns of errors.csv, which scripts may take by their places
_LEADING = """system model selection status valid_time valid_time_median one_step_nmse nmse mae mdae
    mape psde w1 reason valid_time_p10 valid_time_p90"""
_NESTED = ["horizons", "each_trajectory", "law", "long_run_member", "future_problem"]
_FIDELITY = {
    "bounded_share": "Share bounded",
    "lyapunov_model": "Exponent, model",
    "lyapunov_true": "Exponent, true",
}


def results(rows: Sequence[Row]) -> pd.DataFrame:
    """Make the long DataFrame: each row's names, and all the numbers of its metrics.json."""
    frame = pd.DataFrame([row.key | row.measured for row in rows], dtype=object)
    columns = dict.fromkeys([*_LEADING.split(), *frame])
    return frame.reindex(columns=[name for name in columns if name not in _NESTED])


def _factor(row: Row, metric: str) -> float:
    return float(row.metrics["spectrum"]["shown_times"]) if metric == "psde" else 1.0


def metric_text(row: Row, metric: str) -> str | None:
    """Write one metric of a row. A median valid time has the range of its starts."""
    value = row.measured.get(metric)
    if value is None:
        return None
    text: str = "≥" * row.measured.get(f"{metric}_is_lower_bound", 0) + number(
        value * _factor(row, metric)
    )
    if metric == "valid_time_median" and not row.repeat:
        low, high = (metric_text(row, f"valid_time_{end}") for end in ("p10", "p90"))
        text += f" ({low}\N{EN DASH}{high})"
    return text


def _lines(group: list[Row], metrics: list[str]) -> list[Line]:
    """Set the best in bold. Beside a recommended row none is, lest one be picked on test data."""
    frame = results(group).reindex(columns=metrics).astype(float)
    lines = [names(row, row.status_remark) for row in group]
    for name, values in frame.dropna(axis="columns", how="all").items():
        metric = ALL_METRICS[name]
        best = values.max() if metric.best == "high" else values.min()
        ranked = metric.best and len(group) > 1 and not any(row.recommended for row in group)
        for line, row, value in zip(lines, group, values, strict=True):
            text = metric_text(row, name)
            line[metric.label] = f"{BOLD}{text}" if ranked and value == best else text
    return lines


def metric_parts(rows: list[Row], most: int | None = None) -> list[list[Line]]:
    """Show at `most` so many metrics of each system. Those with the same ones share a part."""
    parts: dict[Any, list[Line]] = defaultdict(list)
    for group in by_system(rows):
        lines = _lines(group, shown_metrics(group)[:most])
        parts[tuple(lines[0])] += lines
    return list(parts.values())


def unit_notes(rows: Sequence[Row], most: int | None = None) -> list[str]:
    systems: dict[str, dict[str, None]] = defaultdict(dict)
    for group in by_system(rows):
        for row in group if "valid_time" in " ".join(shown_metrics(group)[:most]) else ():
            if unit := row.measured.get("valid_time_unit"):
                systems[unit][row.system_label] = None
    return [f"Valid time is in {unit} for {'; '.join(own)}." for unit, own in systems.items()]


def _notes(rows: list[Row]) -> list[str]:
    notes = unit_notes(rows)
    if notes:
        notes.append("Its median has the 10 to 90% range of the starts, and ≥ marks a lower bound.")
    for row in rows:
        if row.recommended:
            notes.append("The recommended model, in bold, was chosen on the training data.")
        if row.measured.get("coverage") is not None and "coverage" in shown_metrics([row]):
            notes.append(f"Coverage is of {100 * row.metrics['level']:g}% intervals.")
        if _factor(row, "psde") != 1:
            notes.append(f"PSDE of {row.system_label} is shown times {_factor(row, 'psde'):g}.")
        if count := row.measured.get("trajectories"):
            notes.append(f"{row.system_label} pools {count} test trajectories.")
    return list(dict.fromkeys(notes))


def errors(rows: list[Row]) -> Table:
    remarks = []
    for row in rows:
        texts = [row.choice.get("verdict"), row.measured.get("reason"), row.measured.get("caution")]
        member = row.measured.get("long_run_member")
        if member and "psde" in shown_metrics([row]):
            texts.append(f"Its long-run statistics are from the path of {member}.")
        if any(texts):
            remarks.append(f"{row.full_label}: {' '.join(filter(None, texts))}")
    return Table(results(rows), metric_parts(rows), [" ".join(_notes(rows)), *remarks])


def _listed(rows: list[Row], key: str, headings: dict[str, str], note: str) -> Table:
    """Make a table with a line for each item of a list in metrics.json, or else for each row."""
    records = []
    lines = []
    for row in rows:
        for item in row.measured.get(key, []) if key else [row.measured]:
            records.append(row.key | {name: item.get(name) for name in headings})
            cells = {heading: item.get(name) for name, heading in headings.items()}
            lines.append(names(row, row.status_remark) | cells)
    return Table(records, [lines], [note])


def _labels(*metrics: str) -> dict[str, Any]:
    return {name: ALL_METRICS[name].label for name in metrics}


def horizons(rows: list[Row]) -> Table:
    headings = {"first_step": "From step", "last_step": "To step"}
    headings |= _labels("mae", "mase", "coverage", "width")
    return _listed(rows, "horizons", headings, "Means over the starts, by how far ahead they are.")


def trajectories(rows: list[Row]) -> Table:
    headings = {"trajectory": "Trajectory"} | _labels("valid_time", "nmse", "mae")
    return _listed(rows, "each_trajectory", headings, "The main forecast of each test trajectory.")


def fidelity(rows: list[Row]) -> Table:
    note = "The share of starts whose rollout stays bounded, and the largest Lyapunov exponents."
    return _listed(rows, "", _FIDELITY, note)


def comparison(rows: list[Row]) -> Table:
    records = []
    parts = defaultdict(list)
    for row in filter(published, rows):
        line = names(row, row.status_remark)
        for name, theirs in published(row).items():
            ours = row.measured[name]
            record = {"metric": name, "ours": ours, "published": theirs}
            records.append(row.key | record | {"ratio": ours and ours / theirs})
            texts = metric_text(row, name) or number(None), number(theirs * _factor(row, name))
            line[ALL_METRICS[name].label] = " / ".join(texts)
        parts[tuple(line)].append(line)
    note = "Each cell is ours / published (Grigoryeva, Lim and Ortega, arXiv:2412.09800)."
    scaled = [note for note in _notes(rows) if note.startswith("PSDE")]
    return Table(records, list(parts.values()), [" ".join([note, *scaled])])


# The tables of how each row was fitted: its hyperparameters, and the time that it took.


def _arguments_text(model: dict[str, Any]) -> str:
    """Write a model's arguments. A member of a blend has its estimator and its weight too."""
    arguments = model.get("arguments", {}).items()
    text = ", ".join(
        "with the prior" if key == "prior" and value else f"{key} {brief(value)}"
        for key, value in arguments
    )
    if "weight" in model:
        return f"{model['estimator']} ({model['weight']:.0%}): {text}".rstrip(": ")
    return text


def choice_texts(row: Row) -> list[str]:
    """Write the hyperparameters of a model, or of each member of a blend."""
    return list(map(_arguments_text, row.choice.get("members", [row.choice])))


def choice_record(row: Row) -> Line:
    choice = row.choice
    record = {"estimator": choice.get("estimator"), "cv_score": choice.get("score")}
    record |= {"fit": row.measured.get("fit")} | choice.get("arguments", {})
    if "members" in choice:
        record["members"] = "; ".join(choice_texts(row))
    return record


def hyperparameters(rows: list[Row]) -> Table:
    lines = [
        names(row, row.status_remark)
        | {
            "Hyperparameters": text,
            "Fit": row.measured.get("fit"),
            "CV score": row.choice.get("score"),
        }
        for row in rows
        for text in choice_texts(row)
    ]
    return Table([row.key | choice_record(row) for row in rows], [lines])


def times(rows: list[Row]) -> Table:
    records = []
    lines = []
    for row in rows:
        fit = row.measured.get("fit")
        seconds = row.choice["seconds"]
        records.append(row.key | {"fit": fit, "seconds": seconds})
        heading = "Search and fit (s)" if "score" in row.choice else "Fit (s)"
        lines.append(names(row) | {"Size": fit, heading: seconds})
    return Table(records, [lines], ["On one thread, without the time to load or compile code."])
