"""The table of Lyapunov spectra."""

from math import floor, log10
from typing import Any

from kernel_ngrc.report.rows import Row, by_system
from kernel_ngrc.report.tables.render import Line, Table, names
from kernel_ngrc.schema.brief import number

_HEADINGS = {f"exponent_{place}": f"λ{place}" for place in range(1, 7)}  # the CSV file has them all
_HEADINGS["kaplan_yorke"] = "Kaplan-Yorke"
_MOST_DECIMALS = 6


def _cells(found: dict[str, Any]) -> Line:
    """Write each value to the first digit of its standard error."""
    cells: Line = dict.fromkeys(_HEADINGS.values())
    for name, (value, error, unconfirmed) in found["quantities"].items():
        if name in _HEADINGS and value is not None:
            text = number(value)
            if error:
                decimals = min(max(0, -floor(log10(error))), _MOST_DECIMALS)
                text = f"{value:z.{decimals}f} ± {max(error, 10**-decimals):.{decimals}f}"
            cells[_HEADINGS[name]] = f"({text})" if unconfirmed else text
    return cells


def exponents(rows: list[Row]) -> Table:
    records = []
    lines = []
    notes = [
        "Lyapunov exponents. Each error is from the length of the run and, for `auto`, from how "
        "far its good models disagree. Figures in brackets may be the delays' own."
    ]
    for group in by_system(rows):
        first = group[0]
        true = group[0].findings("exponents")[1]
        if true["quantities"]:
            line = {"System": first.system_label, "Model": "The equations", "Selection": None}
            lines.append(line | _cells(true))
        unit = first.data.timeline.unit.removesuffix("s")
        where = f", at {true['trajectory']}" if true.get("trajectory") else ""
        notes.append(f"Those of {first.system_label} are per {unit}{where}.")
        for row in group:
            found = row.findings("exponents")[0]
            lines.append(names(row) | _cells(found))
            said = [found.get("member") and f"They are those of {found['member']}.", found["note"]]
            if any(said):
                notes.append(f"{row.full_label}: {' '.join(filter(None, said))}")
            for name, (value, error, unconfirmed) in found["quantities"].items():
                true_value, true_error, _ = true["quantities"].get(name, [None] * 3)
                record = {"quantity": name, "learned": value, "learned_error": error}
                record |= {"true": true_value, "true_error": true_error}
                record |= {key: found[key] for key in ("steps", "member", "note")}
                records.append(row.key | record | {"unconfirmed": unconfirmed})
    return Table(records, [lines], notes)
