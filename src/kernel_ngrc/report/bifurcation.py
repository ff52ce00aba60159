"""What the models do at each value of a parameter: the table, and the lines that end a run."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from kernel_ngrc.report.render import Cell, Table, number
from kernel_ngrc.report.rows import Row

Swept = dict[str, Any]  # as steps/explain/bifurcation.py writes it
Outcome = dict[str, Any]

REGIMES = {
    "rests": "rests",
    "cycles": "cycles",
    "chaotic": "is chaotic",
    "leaves": "leaves its attractor",
    "diverges": "diverges",
}


def _within_training(swept: Swept, tip: Outcome) -> bool:
    return bool(swept["trained"][0] <= tip["value"] <= swept["trained"][-1])


def tipping_points(swept: Swept) -> list[float]:
    """List the values at which it tips. A blow-up is no such value, nor is one among the data's."""
    tips = (tip for tip in swept["tips"] if tip["regime"] == "leaves")
    return [tip["value"] for tip in tips if not _within_training(swept, tip)]


def _at(swept: Swept, value: float) -> str:
    return f"{swept['parameter']} = {value:.5g}"


def _learned_tip(swept: Swept, tip: Outcome) -> str:
    where = _at(swept, tip["value"])
    if _within_training(swept, tip):
        return (
            f"It {REGIMES[tip['regime']]} at {where}, among the trained values, so its diagram "
            "cannot be trusted."
        )
    if tip["regime"] == "diverges":
        return f"It blows up from {where}. That may be the model's fault, and is no tipping point."
    return f"It tips at {where}, where it leaves its attractor."


def verdict(row: Row) -> str:
    """Say where its model tips, and where the equations do."""
    swept, true = row.finding("bifurcation"), row.true_finding("bifurcation")
    if "failure" in swept:
        return "It could not be fitted."
    said = [_learned_tip(swept, tip) for tip in swept["tips"]] or ["It tips nowhere in that range."]
    for tip in true["tips"]:
        verb = "tip at" if tip["regime"] == "leaves" else "blow up from"
        said.append(f"The equations {verb} {_at(true, tip['value'])}.")
    if true["outcomes"] and swept["tips"] and not true["tips"]:
        said.append("The equations tip nowhere in that range.")
    return " ".join(said)


def verdicts(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        parameter = row.finding("bifurcation")["parameter"]
        title = f"{row.system}: {row.model} ({row.selection})"
        yield f"{title} was swept through {parameter}. {verdict(row)}"


def _behaviour(outcome: Outcome | None) -> str:
    if outcome is None:
        return number(None)
    period = f", period {outcome['cycle']}" if outcome["cycle"] else ""
    return REGIMES[outcome["regime"]] + period


def _record(swept: Swept, learned: Outcome, true: Outcome | None) -> dict[str, Any]:
    tips = tipping_points(swept)
    return {
        "parameter": swept["parameter"],
        "value": learned["value"],
        "regime": learned["regime"],
        "period": learned["cycle"] or None,
        "true_regime": true and true["regime"],
        "true_period": (true and true["cycle"]) or None,
        "extrapolated": not _within_training(swept, learned),
        "tipping_point": min(tips, key=lambda tip: abs(tip - learned["value"]), default=None),
    }


def bifurcation(rows: list[Row]) -> Table:
    """Make a record of each value, and a line of each run of values that behave alike."""
    records, lines, notes = [], [], []
    for row in rows:
        swept, truth = row.finding("bifurcation"), row.true_finding("bifurcation")["outcomes"]
        true = {outcome["value"]: outcome for outcome in truth}
        pairs = [(outcome, true.get(outcome["value"])) for outcome in swept["outcomes"]]
        records += [row.key | _record(swept, *pair) for pair in pairs]
        names = row.name_cells()
        for behaviours, alike in groupby(pairs, key=lambda pair: tuple(map(_behaviour, pair))):
            values = [f"{outcome['value']:.5g}" for outcome, _ in alike]
            span = " to ".join(dict.fromkeys([values[0], values[-1]]))
            lines.append([*names, Cell(f"{swept['parameter']} = {span}"), *map(Cell, behaviours)])
        member = f"The diagram is that of {swept['member']}. " if swept.get("member") else ""
        notes.append(f"{row.full_label}: {member}{verdict(row)}")
    header = ["System", "Model", "Selection", "Parameter", "The model", "The equations"]
    first = "A period counts the first variable's peaks in one cycle, or the steps of a map."
    return Table(records, header, lines, len(header), [first, *notes])
