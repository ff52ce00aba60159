"""The tables of all a config's studies."""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any

from kernel_ngrc.metrics.leads import FEWEST_REPEATS, LEVEL, interval_rank
from kernel_ngrc.metrics.table import SHOWN_METRICS
from kernel_ngrc.report.render import Cell, Table, number
from kernel_ngrc.report.study_summary import Entry, Estimate, Summary
from kernel_ngrc.report.tables import FURTHER, choice_record, choice_texts, error_records
from kernel_ngrc.schema.brief import brief

_SHOWN = ("valid_time_median", "valid_time_median_clean", "nmse", "mase")  # the CSV has them all
_FULL_LABELS = {  # other tables set these beside the valid time, and so need fewer words
    "valid_time_median": "Median valid time",
    "valid_time_median_clean": "Median valid time, clean",
}
_MISHAPS = ("failed", "diverged")
_ENOUGH_REPEATS = 10
_MOST_PRINTED = 40  # lines of the summary, at the end of a run


def metric_label(metric: str) -> str:
    return _FULL_LABELS.get(metric, SHOWN_METRICS[metric].label)


def _keys(studies: list[Summary]) -> list[str]:
    return list(dict.fromkeys(key for study in studies for key in study.keys))


def _shown(studies: list[Summary]) -> list[str]:
    metrics = {metric for study in studies for metric in study.metrics}
    asked = [metric for study in studies for metric in study.tested or ()]
    return [metric for metric in dict.fromkeys([*asked, *_SHOWN]) if metric in metrics]


def _setting(entry: Entry, keys: list[str]) -> dict[str, Any]:
    """Give the values of the varied keys as cells of a CSV file. Numbers keep every digit."""
    values = dict.fromkeys(keys) | entry.values
    for key, value in entry.values.items():
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            values[key] = brief(value)
    return values


def _identity(study: Summary, entry: Entry) -> dict[str, Any]:
    return {"system": study.system, "model": entry.model, "selection": entry.selection}


def _names(study: Summary, entry: Entry, keys: list[str]) -> list[Cell]:
    values = [brief(entry.values[key]) if key in entry.values else "" for key in keys]
    return [Cell(study.label), *map(Cell, values), Cell(entry.label)]


def _each_row(studies: list[Summary]) -> Iterator[tuple[Summary, Entry, int]]:
    """Go through the rows by setting, then by the index of the repeat, and then by model."""
    for study in studies:
        for setting in study.settings:
            for index in range(study.repeats):
                for entry in setting:
                    yield study, entry, index


def study_rows(studies: list[Summary]) -> Table:
    keys, shown, rows = _keys(studies), _shown(studies), list(_each_row(studies))
    measured = [_identity(study, entry) | entry.measured[index] for study, entry, index in rows]
    records, lines = [], []
    for (study, entry, index), errors in zip(rows, error_records(measured, FURTHER), strict=True):
        records.append(_setting(entry, keys) | {"repeat": index + 1} | errors)
        cells = [*_names(study, entry, keys), Cell(str(index + 1)), Cell(errors["status"])]
        for metric in shown:
            bound = "≥" if errors.get(f"{metric}_is_lower_bound") else ""
            cells.append(Cell(bound + number(errors.get(metric))))
        lines.append(cells)
    header = ["System", *keys, "Model", "Repeat", "Status", *map(metric_label, shown)]
    return Table(records, header, lines, len(keys) + 4, _unit_notes(studies))


def study_choices(studies: list[Summary]) -> Table:
    keys, records, lines = _keys(studies), [], []
    for study, entry, index in _each_row(studies):
        choice, fit = entry.choices[index], entry.measured[index].get("fit", "")
        record = _setting(entry, keys) | {"repeat": index + 1} | _identity(study, entry)
        record |= {"data": entry.data[index]}
        for name, value in choice_record(choice, fit).items():
            record[f"{name}_" if name in record else name] = value  # `noise` may be varied too
        records.append(record)
        texts = "; ".join(choice_texts(choice))
        lines.append([*_names(study, entry, keys), Cell(str(index + 1)), Cell(texts)])
    header = ["System", *keys, "Model", "Repeat", "Hyperparameters"]
    return Table(records, header, lines, len(header))


def _estimate_record(entry: Entry, metric: str, estimate: Estimate) -> dict[str, Any]:
    ends = {"median": estimate.median, "low": estimate.low, "high": estimate.high}
    p_values = (f"{name}: {p_value:.3g}" for name, p_value in estimate.ahead_of.items())
    return {
        "metric": metric,
        **{name: inf if value is None else value for name, value in ends.items()},
        "is_lower_bound": estimate.is_lower_bound,
        "repeats": len(entry.measured),
        "failed": entry.count("failed"),
        "diverged": entry.count("diverged"),
        "ahead_of": "; ".join(estimate.sure_leads),
        "p_values": "; ".join(p_values),
        "level": interval_rank(len(entry.measured))[1],
    }


def _estimate_text(estimate: Estimate | None, repeats: int) -> str:
    if estimate is None:
        return number(None)
    median, low, high = ("∞" if value is None else number(value) for value in estimate[:3])
    text = f"≥{median}" if estimate.is_lower_bound else median
    return f"{text} ({low}\N{EN DASH}{high})" if repeats > 1 else text


def _ahead_text(entry: Entry, setting: list[Entry], metric: str) -> str:
    led = entry.estimates[metric].sure_leads if metric in entry.estimates else []
    if len(led) == len(setting) - 1 > 1:
        return "all"
    return ", ".join(other.label for other in setting if other.name in led)


def study_summary(studies: list[Summary]) -> Table:
    keys, shown = _keys(studies), _shown(studies)
    records, lines = [], []
    for study in studies:
        headline = study.headline
        for setting in study.settings:
            for entry in setting:
                names = _setting(entry, keys) | _identity(study, entry)
                for metric, estimate in entry.estimates.items():
                    records.append(names | _estimate_record(entry, metric, estimate))
                texts = [_ahead_text(entry, setting, headline)]
                texts += [str(entry.count(status)) for status in _MISHAPS]
                texts += [
                    _estimate_text(entry.estimates.get(name), study.repeats) for name in shown
                ]
                lines.append([*_names(study, entry, keys), *map(Cell, texts)])
    header = ["System", *keys, "Model", "Ahead of", "Failed", "Diverged", *map(metric_label, shown)]
    notes = [*map(_test_note, studies), *_method_notes(studies), *_unit_notes(studies)]
    return Table(records, header, lines, len(keys) + 3, notes)


def _test_note(study: Summary) -> str:
    if study.repeats < FEWEST_REPEATS:
        return f"{study.label}: to tell a lead from chance takes {FEWEST_REPEATS} repeats or more."
    metric = metric_label(study.headline)
    note = f"{study.label}: {study.repeats} repeats, and the leads are by the column '{metric}'."
    if study.repeats < _ENOUGH_REPEATS:
        note += f" With fewer than {_ENOUGH_REPEATS}, even a large lead may pass for chance."
    return note


def _method_notes(studies: list[Summary]) -> list[str]:
    notes = []
    for repeats in sorted({study.repeats for study in studies} - {1}):
        level = min(interval_rank(repeats)[1], 1 - LEVEL)
        notes.append(
            f"Medians of {repeats} repeats have intervals that hold the true median at least "
            f"{int(100 * level)}% of the time. A repeat that failed counts as the worst."
        )
    if any(study.repeats >= FEWEST_REPEATS for study in studies):
        notes.append(
            "A model is ahead of another if Wilcoxon's signed-rank test says so, at a false "
            f"discovery rate of {LEVEL:.0%} over all the comparisons of its study."
        )
    for study in studies:
        if study.overlapping and study.repeats > 1:
            notes.append(
                f"The repeats of {study.label} share their data, so its intervals and tests "
                "speak of these data, and are too sure of any others."
            )
    return notes


def _unit_notes(studies: list[Summary]) -> list[str]:
    notes = []
    for study in studies:
        if units := study.time_units:
            mixed = ", by setting: see valid_time_unit in study.csv" if len(units) > 1 else ""
            notes.append(f"Valid time is in {' or '.join(units)} for {study.label}{mixed}.")
    return notes


def study_report(studies: list[Summary]) -> str:
    """Write what ends a run: the summary, if it is short."""
    table = study_summary(studies)
    if len(table.rows) > _MOST_PRINTED:
        return f"tables/study_summary.md has the {len(table.rows):,} lines of the summary."
    return f"\n{table.text()}"


def study_problems(study: Summary) -> Iterator[str]:
    """Say how often each model failed or diverged, and why it first did."""
    for label in dict.fromkeys(entry.label for entry in study.entries):
        rows = [row for entry in study.entries if entry.label == label for row in entry.measured]
        for status in _MISHAPS:
            if reasons := [row["reason"] for row in rows if row["status"] == status]:
                share = f"{len(reasons)} of {len(rows)}"
                yield f"{study.system}, {label} {status} in {share} rows. {reasons[0]}"


STUDY_TABLES: dict[str, Callable[[list[Summary]], Table]] = {
    "study": study_rows,
    "study_summary": study_summary,
    "study_choices": study_choices,
}
