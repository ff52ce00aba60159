"""The table of Lyapunov spectra."""

from math import floor, log10
from typing import Any

from kernel_ngrc.report.render import Cell, Table, number
from kernel_ngrc.report.rows import Row, by_system

_SHOWN = 6  # exponents of each spectrum. The CSV file has them all
_MOST_DECIMALS = 6


def _with_error(value: float | None, error: float | None) -> str:
    """Write a value to the first digit of its standard error."""
    if value is None or not error:
        return number(value)
    decimals = min(max(0, -floor(log10(error))), _MOST_DECIMALS)
    return f"{value:z.{decimals}f} ± {max(error, 10**-decimals):.{decimals}f}"


def _quantities(found: dict[str, Any]) -> dict[str, tuple[float | None, float | None]]:
    pairs = zip(found["exponents"], found["errors"], strict=True)
    exponents = {f"exponent_{place + 1}": pair for place, pair in enumerate(pairs)}
    return exponents | {"kaplan_yorke": (found.get("dimension"), found.get("dimension_error"))}


def _unconfirmed(found: dict[str, Any]) -> list[str]:
    """Name the exponents that the delays alone may have added, and the dimension if any is."""
    names = [f"exponent_{place + 1}" for place, added in enumerate(found.get("added", ())) if added]
    return [*names, "kaplan_yorke"] if names else []


def _records(row: Row, learned: dict[str, Any], true: dict[str, Any]) -> list[dict[str, Any]]:
    records, theirs = [], _quantities(true)
    for name, (value, error) in _quantities(learned).items():
        true_value, true_error = theirs.get(name, (None, None))
        record = {"quantity": name, "learned": value, "learned_error": error}
        record |= {"true": true_value, "true_error": true_error}
        record |= {key: learned.get(key) for key in ("steps", "member", "note")}
        records.append(row.key | record | {"unconfirmed": name in _unconfirmed(learned)})
    return records


def _cells(found: dict[str, Any], count: int) -> list[Cell]:
    quantities = _quantities(found)
    names = [*(f"exponent_{place + 1}" for place in range(count)), "kaplan_yorke"]
    texts = {name: _with_error(*quantities.get(name, (None, None))) for name in names}
    doubted = _unconfirmed(found) if found["exponents"] else []
    return [Cell(f"({text})" if name in doubted else text) for name, text in texts.items()]


def _note(row: Row, found: dict[str, Any]) -> str:
    said = [f"They are those of {found['member']}."] if found.get("member") else []
    if not found["exponents"]:
        said.append(found["note"])
    if found["exponents"] and found["dimension"] is None:
        said.append("The dimension needs more exponents: raise `exponents`.")
    return f"{row.full_label}: {' '.join(said)}" if said else ""


def _unit_note(row: Row, found: dict[str, Any]) -> str:
    where = f", at {found['trajectory']}" if found["trajectory"] else ""
    return f"Those of {row.system_label} are per {found['unit'].removesuffix('s')}{where}."


def exponents(rows: list[Row]) -> Table:
    learned = {id(row): row.finding("exponents") for row in rows}
    count = min(
        _SHOWN, max((len(spectrum["exponents"]) for spectrum in learned.values()), default=0)
    )
    records, lines, units, notes, cautions = [], [], [], [], set()
    for group in by_system(rows):
        true, system = group[0].true_finding("exponents"), Cell(group[0].system_label)
        if true["exponents"]:
            lines.append([system, Cell("The equations"), Cell(""), *_cells(true, count)])
        for row in group:
            found = learned[id(row)]
            records += _records(row, found, true)
            remark = ""
            if found["exponents"] and found["note"]:
                remark = " \N{DAGGER}"
                cautions.add(f"\N{DAGGER} {found['note']}")
            lines.append(row.name_cells(remark) + _cells(found, count))
            notes.append(_note(row, found))
            if found["exponents"]:
                units.append(_unit_note(row, found))
    header = ["System", "Model", "Selection", *(f"λ{place + 1}" for place in range(count))]
    first = (
        "Lyapunov exponents. Each error is from the length of the run and, for `auto`, from how "
        "far its good models disagree. Figures in brackets may be the delays' own."
    )
    notes.insert(0, " ".join([first, *dict.fromkeys(units)]))
    notes = [*filter(None, notes), *sorted(cautions)]
    return Table(records, [*header, "Kaplan-Yorke"], lines, 3, notes)
