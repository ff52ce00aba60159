"""Parts a table into trajectories, by a column that names each row's."""

from dataclasses import replace

import numpy as np

from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.sources.tabular.options import Table


def gather(table: Table, column: str | None) -> tuple[Table, dict[str, range]]:
    """The table without that column and with each trajectory's rows together, and those rows."""
    if column is None:
        return table, {"": range(len(table.lines))}
    if column not in table.names:
        hint = suggest(column, table.names)
        raise InputError(f"`group` names '{column}', which is no column. {hint}")
    columns = dict(zip(table.names, table.columns, strict=True))
    members: dict[str, list[int]] = {}
    for row, cell in enumerate(columns.pop(column)):
        name = cell if isinstance(cell, str) else f"{cell:.15g}" * bool(np.isfinite(cell))
        if not name:
            line = table.lines[row]
            raise InputError(f"line {line} has no value in '{column}'. Name its trajectory.")
        members.setdefault(name, []).append(row)

    stretches, done = {}, 0
    for name, rows in members.items():
        if len(rows) < 3:
            raise InputError(
                f"trajectory {name}, in line {table.lines[rows[0]]}, has fewer than three rows. "
                "Remove it, or check `group`."
            )
        stretches[name], done = range(done, done + len(rows)), done + len(rows)
    bundles = {key: [n for n in names if n != column] for key, names in table.bundles.items()}
    rest = replace(table, names=list(columns), columns=list(columns.values()), bundles=bundles)
    return rest.take([row for rows in members.values() for row in rows]), stretches
