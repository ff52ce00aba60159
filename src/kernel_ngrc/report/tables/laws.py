"""The learned laws: their table, and the lines that end a run."""

from collections.abc import Iterator
from math import inf

from kernel_ngrc.equations.law import typeset
from kernel_ngrc.report.rows import Row, by_system
from kernel_ngrc.report.tables.render import MATH, Table, names

_READABLE_TERMS = 10  # in one equation
_READABLE_VARIABLES = 8
_LEFT_SIDES = {"derivative": "{}'", "next value": "{}(t + 1)", "value": "{}"}


def _math(variable: str, form: str, expression: str) -> str:
    return f"{MATH}{_LEFT_SIDES[form].format(typeset(variable))} = {typeset(expression)}"


def equations(rows: list[Row]) -> Table:
    records = []
    lines = []
    notes = ["The weights are rounded."]
    for row in rows:
        law = row.measured["law"]
        for place, (variable, expression) in enumerate(law["equations"].items()):
            true = row.true_law.get("equations", {}).get(variable)
            record = {
                "variable": variable,
                "form": law["form"],
                "learned": expression,
                "true": true,
            }
            records.append(row.key | record | {key: law[key] for key in ("unexplained", "doubt")})
            learned = f"{variable}: {law['terms'][variable]:,} terms"
            if law["terms"][variable] <= _READABLE_TERMS:
                learned = _math(variable, law["form"], law["rounded"][variable])
            if place < _READABLE_VARIABLES:
                line = names(row, " (does not fit)" if law["doubt"] else "") | {"Learned": learned}
                lines.append(line | {"True": true and _math(variable, row.true_law["form"], true)})
        if problem := law.get("doubt") or law.get("reason", "").partition(". ")[0]:
            notes.append(f"{row.full_label}: {problem.rstrip('.')}.")
        if sums := law.get("conserved"):
            notes.append(f"{row.full_label}: the data conserve {' and '.join(sums)}.")
    return Table(records, [lines], notes)


def _rank(row: Row) -> tuple[bool, float]:
    error = row.measured.get("one_step_nmse") or row.measured.get("nmse")
    return not row.recommended, inf if error is None else error


def readable_laws(rows: list[Row]) -> Iterator[str]:
    """Write the law by which a system's recommended row forecasts, or else its best, if short."""
    for group in by_system(rows):
        row = min(group, key=_rank)
        law = row.measured.get("law", {})
        if not law.get("forecasts") or law["doubt"] or row.status_remark:
            continue
        counts = law["terms"].values()
        if len(counts) <= _READABLE_VARIABLES and max(counts) <= _READABLE_TERMS:
            left = _LEFT_SIDES[law["form"]]
            lines = [f"{left.format(name)} = {text}" for name, text in law["rounded"].items()]
            lines += [f"and the data conserve {kept}" for kept in law["conserved"]]
            yield "\n  ".join([f"{row.system}: {row.model} has learned", *lines])
