"""The tables of long runs: Lyapunov spectra, and what happens at each value of a parameter."""

from itertools import groupby
from math import floor, log10
from typing import Any

from kernel_ngrc.display import number
from kernel_ngrc.report.rows import Row, by_system
from kernel_ngrc.report.tables.render import Line, Table, names

# The table of Lyapunov spectra.


_HEADINGS = {f"exponent_{place}": f"λ{place}" for place in range(1, 7)}  # the CSV file has them all
_HEADINGS["kaplan_yorke"] = "Kaplan-Yorke"


def _cells(found: dict[str, Any]) -> Line:
    """Write each value to the first digit of its standard error."""
    cells: Line = dict.fromkeys(_HEADINGS.values())
    for name, (value, error, unconfirmed) in found["quantities"].items():
        if name in _HEADINGS and value is not None:
            text = number(value)
            if error:
                decimals = min(max(0, -floor(log10(error))), 6)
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


# What the models do at each value of a parameter: the table, and the lines that end a run.


Swept = dict[str, Any]  # as steps/bifurcation.py writes it

_REGIMES = {"chaotic": "is chaotic", "leaves": "leaves its attractor"}


def _tips(swept: Swept, subject: str) -> list[str]:
    said = []
    for tip in swept["tips"]:
        where = f"{swept['parameter']} = {tip['value']:.5g}"
        if tip["value"] in swept["tipping_points"]:
            said.append(f"{subject} tips at {where}, where it leaves its attractor.")
        elif tip["regime"] == "diverges":
            said.append(f"{subject} blows up from {where}, which is no tipping point.")
        else:
            said.append(f"{subject} leaves at {where}, among the trained values. Do not trust it.")
    return said or [f"{subject} tips nowhere in that range."]


def verdict(row: Row) -> str:
    """Say where its model tips, and where the equations do."""
    swept, true = row.findings("bifurcation")
    if "failure" in swept:
        return f"{row.full_label} could not be fitted."
    said = _tips(swept, f"The model, {swept['member']}," if swept["member"] else "The model")
    if true["outcomes"]:
        said += _tips(true, "The true system")
    return f"{row.full_label} was swept through {swept['parameter']}. {' '.join(said)}"


def _behaviour(regime: str | None, period: int | None) -> str | None:
    return regime and _REGIMES.get(regime, regime) + (f", period {period}" if period else "")


def _records(swept: Swept, true: Swept) -> list[dict[str, Any]]:
    truths = {outcome["value"]: outcome for outcome in true["outcomes"]}
    records = []
    for outcome in swept["outcomes"]:
        value = outcome["value"]
        truth = truths.get(outcome["value"], {})
        distances = {abs(tip - value): tip for tip in swept["tipping_points"]}
        records.append(
            {
                "parameter": swept["parameter"],
                "value": value,
                "regime": outcome["regime"],
                "period": outcome["cycle"] or None,
                "true_regime": truth.get("regime"),
                "true_period": truth.get("cycle") or None,
                "extrapolated": not swept["trained"][0] <= value <= swept["trained"][-1],
                "tipping_point": distances.get(min(distances, default=0)),
            }
        )
    return records


def _behaviours(record: dict[str, Any]) -> dict[str, str | None]:
    return {
        "The model": _behaviour(record["regime"], record["period"]),
        "The equations": _behaviour(record["true_regime"], record["true_period"]),
    }


def bifurcation(rows: list[Row]) -> Table:
    """Make a record of each value, and a line of each run of values that behave alike."""
    records = []
    lines = []
    for row in rows:
        own = _records(*row.findings("bifurcation"))
        records += [row.key | record for record in own]
        for behaviours, alike in groupby(own, key=_behaviours):
            values = [f"{record['value']:.5g}" for record in alike]
            span = " to ".join(dict.fromkeys([values[0], values[-1]]))
            lines.append(names(row) | {"Parameter": f"{own[0]['parameter']} = {span}"} | behaviours)
    first = "A period counts the first variable's peaks in one cycle, or the steps of a map."
    return Table(records, [lines], [first, *map(verdict, rows)])
