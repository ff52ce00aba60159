"""The learned laws: their table, and the lines that end a run."""

from collections.abc import Iterator
from math import inf

from kernel_ngrc.equations.typesetting import typeset
from kernel_ngrc.report.render import Cell, Table, number
from kernel_ngrc.report.rows import Row, by_system

_READABLE_TERMS = 10  # in one equation
_READABLE_VARIABLES = 8
_OUTDONE = 2.0  # times the least one-step error of a system's rows
_EXACT = 1e-12  # a one-step NMSE below which only rounding tells models apart
_LEFT_SIDES = {"derivative": "{}'", "next value": "{}(t + 1)", "value": "{}"}


def _equation(variable: str, form: str, expression: str) -> Cell:
    name = typeset(variable)
    left = f"{name}'" if form == "derivative" else _LEFT_SIDES[form].format(name)
    text = f"{_LEFT_SIDES[form].format(variable)} = {expression}"
    return Cell(text, math=f"{left} = {typeset(expression)}")


def _learned(row: Row, variable: str) -> Cell:
    if (count := row.law["terms"][variable]) > _READABLE_TERMS:
        return Cell(f"{variable}: {count:,} terms")
    return _equation(variable, row.law["form"], row.law["rounded"][variable])


def _true(row: Row, variable: str) -> Cell:
    if (expression := row.true_law.get("equations", {}).get(variable)) is None:
        return Cell(number(None))
    return _equation(variable, row.true_law["form"], expression)


def equations(rows: list[Row]) -> Table:
    records, lines, notes = [], [], []
    for row in rows:
        law, title = row.law, row.full_label
        for place, (variable, expression) in enumerate(law["equations"].items()):
            record = {"variable": variable, "form": law["form"], "learned": expression}
            record["true"] = row.true_law.get("equations", {}).get(variable)
            records.append(row.key | record | {key: law[key] for key in ("unexplained", "doubt")})
            names = row.name_cells(" (does not fit)" if law["doubt"] else "")
            if place < _READABLE_VARIABLES:
                lines.append([*names, _learned(row, variable), _true(row, variable)])
        if not law["equations"]:
            notes.append(f"{title}: {law['reason'].partition('. ')[0].rstrip('.')}.")
        elif law["doubt"]:
            notes.append(f"{title}: {law['doubt']}")
        if sums := law.get("conserved"):
            notes.append(f"{title}: the data conserve {' and '.join(sums)}.")
    notes.insert(0, "The weights are rounded. The CSV file has every equation in full.")
    header = ["System", "Model", "Selection", "Learned", "True"]
    if not any(row.true_law for row in rows):
        header, lines = header[:-1], [line[:-1] for line in lines]
    return Table(records, header, lines, len(header), notes)


def _is_readable(row: Row) -> bool:
    if not row.law["equations"] or row.law["doubt"] or row.measured["status"] != "ok":
        return False
    counts = row.law["terms"].values()
    return len(counts) <= _READABLE_VARIABLES and max(counts) <= _READABLE_TERMS


def _one_step_error(row: Row) -> float:
    error = row.measured.get("one_step_nmse", row.measured.get("nmse"))
    return inf if error is None else float(error)


def _is_credible(row: Row, group: list[Row]) -> bool:
    """Tell a law from a poor model that happens to be short. A flow's own `doubt` does that."""
    if row.recommended or row.law["form"] == "derivative":
        return True
    return _one_step_error(row) <= max(_EXACT, _OUTDONE * min(map(_one_step_error, group)))


def readable_laws(rows: list[Row]) -> Iterator[str]:
    """Write a law for each system that has a short one: a vector field, or else the recommended."""
    for group in by_system(rows):
        worthy = [row for row in group if _is_readable(row) and _is_credible(row, group)]
        if not worthy:
            continue
        row = max(worthy, key=lambda row: (row.law["form"] == "derivative", row.recommended))
        lines = (f"  {_learned(row, variable).text}" for variable in row.law["equations"])
        sums = (f"  and the data conserve {kept}" for kept in row.law.get("conserved", ()))
        yield "\n".join([f"{row.system}: {row.model} has learned", *lines, *sums])
