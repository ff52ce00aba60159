"""What each table holds."""

from collections.abc import Callable
from typing import Any

from kernel_ngrc.metrics.table import METRICS, SHOWN_METRICS
from kernel_ngrc.report.bifurcation import bifurcation
from kernel_ngrc.report.exponents import exponents
from kernel_ngrc.report.laws import equations
from kernel_ngrc.report.published import Published
from kernel_ngrc.report.render import Cell, Table, number
from kernel_ngrc.report.rows import Row, by_system
from kernel_ngrc.report.skill import skill
from kernel_ngrc.schema.brief import brief

_KEYS = ["System", "Model", "Selection"]
_OVERVIEW_ROWS = 24
FURTHER = [name for name, metric in METRICS.items() if not metric.in_paper]
_NO_COLUMN = ("horizons", "long_run_member", "misleading")  # other tables or notes take these


def _names(row: Row) -> list[Cell]:
    status = row.measured["status"]
    return row.name_cells("" if status == "ok" else f" ({status})")


def _factor(row: Row, metric: str) -> float:
    return float(row.metrics["spectrum"]["shown_times"]) if metric == "psde" else 1.0


def _shown(row: Row, metric: str, measured: dict[str, Any] | None = None) -> str:
    measured = measured or row.measured
    if (value := measured.get(metric)) is None:
        return number(None)
    bound = "≥" if measured.get(f"{metric}_is_lower_bound") else ""
    return bound + number(value * _factor(row, metric))


def _scale_notes(rows: list[Row]) -> list[str]:
    return [
        f"PSDE of {first.system_label} is shown times {_factor(first, 'psde'):g}."
        for first, *_ in by_system(rows)
        if _factor(first, "psde") != 1
    ]


def _best(group: list[Row], name: str) -> float | None:
    """Find the value to set in bold.

    Beside a recommended row there is none, lest a model be picked on the test data.
    """
    best = SHOWN_METRICS[name].best
    if not best or any(row.recommended for row in group):
        return None
    values = (value for row in group if (value := row.measured.get(name)) is not None)
    return max(values, default=None) if best == "high" else min(values, default=None)


def _bold_notes(rows: list[Row]) -> list[str]:
    advised = {row.system for row in rows if row.recommended}
    if not advised:
        return ["The best of each system is in bold."] if rows else []
    notes = ["The recommended model, in bold, was chosen on the training data."]
    if any(row.system not in advised for row in rows):
        notes.append("The best of each other system is in bold.")
    return notes


def _interval_notes(rows: list[Row]) -> list[str]:
    levels = {row.metrics["level"] for row in rows if row.measured.get("coverage") is not None}
    listed = " or ".join(f"{100 * level:g}%" for level in sorted(levels))
    return [f"Coverage and width are of {listed} intervals."] if levels else []


def _unit_notes(rows: list[Row]) -> list[str]:
    units = {r.system_label: unit for r in rows if (unit := r.measured.get("valid_time_unit"))}
    return [
        f"Valid time is in {unit} for {'; '.join(s for s in units if units[s] == unit)}."
        for unit in dict.fromkeys(units.values())
    ]


def _remarks(rows: list[Row]) -> list[str]:
    """Say, for each row that has anything to say, what was chosen and what went wrong."""
    remarks = []
    for row in rows:
        texts = [row.choice.get("verdict"), row.measured.get("reason"), row.measured.get("caution")]
        if member := row.measured.get("long_run_member"):
            texts.append(f"Its long-run statistics are from the path of {member}.")
        if said := " ".join(filter(None, texts)):
            remarks.append(f"{row.full_label}: {said}")
    return remarks


def error_records(records: list[dict[str, Any]], further: list[str]) -> list[dict[str, Any]]:
    """Give each row's names and metrics.json the columns of errors.csv."""
    for record in records:
        if "trajectories" in record:
            record["trajectories"] = len(record["trajectories"])
    keys = dict.fromkeys(key for record in records for key in record)
    columns = [key for key in keys if key not in (*FURTHER, *_NO_COLUMN)] + further
    return [{key: record.get(key) for key in columns} for record in records]


def errors(rows: list[Row], further: list[str]) -> Table:
    labels = {name: metric.label for name, metric in SHOWN_METRICS.items() if metric.in_paper}
    labels |= {name: METRICS[name].label for name in further}
    shown = [name for name in labels if any(row.measured.get(name) is not None for row in rows)]
    verified = bool(further) and any(row.skill_file for row in rows)
    if verified:
        shown = [
            n for n in shown if not all(n in row.measured.get("misleading", ()) for row in rows)
        ]
    if verified and all(row.skill_file for row in rows):  # valid time says little of such series
        shown.sort(key=lambda name: (name != "mase", name.startswith("valid_time")))
    lines = []
    for group in by_system(rows):
        best = {name: _best(group, name) for name in shown}
        for row in group:
            cells = _names(row)
            for name in shown:
                text, value = _shown(row, name), row.measured.get(name)
                if verified and row.skill_file and name in row.measured.get("misleading", ()):
                    text, value = number(None), None
                if name == "valid_time_median" and value is not None:
                    low, high = (_shown(row, f"valid_time_{end}") for end in ("p10", "p90"))
                    text += f" ({low}\N{EN DASH}{high})"
                cells.append(Cell(text, value is not None and value == best[name]))
            lines.append(cells)

    notes = _bold_notes(rows) + _scale_notes(rows) + _interval_notes(rows) + _unit_notes(rows)
    for group in by_system(rows):
        if (count := max(len(row.measured.get("trajectories", ())) for row in group)) > 1:
            median = ", and valid time is their median" if _unit_notes(group) else ""
            notes.append(f"{group[0].system_label} pools {count} test trajectories{median}.")
    if verified:
        notes.append(
            "tables/skill has the errors at each lead. Here, all but MASE, coverage and the "
            "one-step error and the median are of one forecast through the whole test."
        )
    if any("≥" in cell.text for line in lines for cell in line[3:]):
        notes.append("≥ marks a forecast that was still valid at its end.")
    header = _KEYS + [labels[name] for name in shown]
    records = error_records([row.key | row.measured for row in rows], further)
    return Table(records, header, lines, 3, [" ".join(notes), *_remarks(rows)])


def overview(rows: list[Row]) -> Table:
    """Make the table that ends a run.

    Of many rows, it keeps the recommended and the listed ones.
    """
    if len(rows) > _OVERVIEW_ROWS:
        advised = {row.system for row in rows if row.recommended}
        rows = [
            row
            for row in rows
            if (row.recommended if row.system in advised else row.selection != "baseline")
        ]
    labels = {"valid_time_median": "Median valid time", "nmse": "NMSE", "mase": "MASE"}
    shown = [name for name in labels if any(row.measured.get(name) is not None for row in rows)]
    lines = [_names(row) + [Cell(_shown(row, name)) for name in shown] for row in rows]
    notes = _unit_notes(rows)
    if any(row.recommended for row in rows):
        notes.insert(0, "* Recommended, from the training data alone.")
    header = _KEYS + [labels[name] for name in shown]
    return Table([], header, lines, 3, notes)


def horizons(rows: list[Row]) -> Table:
    rows = [row for row in rows if "horizons" in row.measured]
    widest: list[Any] = max((row.measured["horizons"] for row in rows), key=len, default=[])
    lines, records = [], []
    for row in rows:
        bands = row.measured["horizons"]
        records += [row.key | band for band in bands]
        for name in ["mase", "coverage", "width"] if row.recommended else ["mase"]:
            cells = [Cell(number(band.get(name))) for band in bands + [{}] * len(widest)]
            lines.append([*_names(row), Cell(METRICS[name].label), *cells[: len(widest)]])
    ends = (dict.fromkeys([band["first_step"], band["last_step"]]) for band in widest)
    header = [*_KEYS, "Steps ahead", *("\N{EN DASH}".join(map(str, pair)) for pair in ends)]
    notes = ["Means over the starts. A system's last band ends with its horizon."]
    return Table(records, header, lines, 4, [" ".join(notes + _interval_notes(rows))])


def fidelity(rows: list[Row]) -> Table:
    rows = [
        row for row in rows if "bounded_share" in row.measured or row.measured["status"] == "failed"
    ]
    names = ["bounded_share", "lyapunov_model", "lyapunov_true"]
    return Table(
        [row.key | {name: row.measured.get(name) for name in names} for row in rows],
        [*_KEYS, "Share bounded", "Exponent, model", "Exponent, true"],
        [_names(row) + [Cell(_shown(row, name)) for name in names] for row in rows],
        3,
        ["The share of starts whose rollout stays bounded, and the largest Lyapunov exponents."],
    )


def trajectories(rows: list[Row]) -> Table:
    names = [
        n for n in ("valid_time", "nmse", "mae") if any(r.measured[n] is not None for r in rows)
    ]
    records, lines = [], []
    for row in rows:
        for trajectory, measured in row.measured.get("trajectories", {"": row.measured}).items():
            records.append(row.key | {"trajectory": trajectory} | {n: measured[n] for n in names})
            cells = [Cell(_shown(row, name, measured)) for name in names]
            lines.append([*_names(row), Cell(trajectory), *cells])
    header = [*_KEYS, "Trajectory", *(METRICS[name].label for name in names)]
    return Table(records, header, lines, 4, ["The main forecast of each test trajectory."])


def choice_texts(choice: dict[str, Any]) -> list[str]:
    """Write the hyperparameters of a model, or of each member of a blend."""

    def listed(model: dict[str, Any]) -> str:
        given = model.get("arguments", {}).items()
        return ", ".join(
            "with the prior" if key == "prior" and value else f"{key} {brief(value)}"
            for key, value in given
        )

    def weighed(member: dict[str, Any]) -> str:
        share = f" ({member['weight']:.0%})" if member.get("weight", 1) < 1 else ""
        return f"{member['estimator']}{share}: {listed(member)}".rstrip(": ")

    members = list(map(weighed, choice.get("members", [])))
    return members or [listed(choice)]


def choice_record(choice: dict[str, Any], fit: str) -> dict[str, Any]:
    record = {"estimator": choice.get("estimator"), "cv_score": choice.get("score"), "fit": fit}
    record |= choice.get("arguments", {})
    if choice.get("members"):
        record["members"] = "; ".join(choice_texts(choice))
    return record


def hyperparameters(rows: list[Row]) -> Table:
    records, lines = [], []
    for row in rows:
        choice: dict[str, Any] = {"estimator": row.estimator} | row.choice
        fit = row.measured.get("fit", "")
        records.append(row.key | choice_record(choice, fit))
        for text in choice_texts(choice):
            lines.append([*_names(row), Cell(text), Cell(fit), Cell(number(choice.get("score")))])
    return Table(records, [*_KEYS, "Hyperparameters", "Fit", "CV score"], lines, 5)


def comparison(rows: list[Row], published: Published) -> Table:
    rows = [row for row in rows if (row.system, row.model) in published]
    names = [name for name in METRICS if any(name in values for values in published.values())]
    records, lines = [], []
    for row in rows:
        theirs, cells = published[row.system, row.model], _names(row)
        for name in names:
            if name not in theirs:
                cells.append(Cell(number(None)))
                continue
            ours = row.measured[name]
            ratio = None if ours is None else ours / theirs[name]
            records.append(
                row.key | {"metric": name, "ours": ours, "published": theirs[name], "ratio": ratio}
            )
            cells.append(Cell(f"{_shown(row, name)} / {number(theirs[name] * _factor(row, name))}"))
        lines.append(cells)
    note = "Each cell is ours / published (Grigoryeva, Lim and Ortega, arXiv:2412.09800)."
    header = _KEYS + [METRICS[name].label for name in names]
    return Table(records, header, lines, 3, [" ".join([note, *_scale_notes(rows)])])


TABLES: dict[str, Callable[[list[Row], Published], Table]] = {
    "errors": lambda rows, published: errors(rows, FURTHER),
    "paper": lambda rows, published: errors(rows, []),
    "horizons": lambda rows, published: horizons(rows),
    "skill": lambda rows, published: skill(rows),
    "fidelity": lambda rows, published: fidelity(rows),
    "trajectories": lambda rows, published: trajectories(rows),
    "hyperparameters": lambda rows, published: hyperparameters(rows),
    "equations": lambda rows, published: equations(rows),
    "exponents": lambda rows, published: exponents(rows),
    "bifurcation": lambda rows, published: bifurcation(rows),
    "comparison": comparison,
}
