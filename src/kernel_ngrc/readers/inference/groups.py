"""Parts a table into trajectories, by a column that names each row's."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from kernel_ngrc.errors import InputError, LineError, suggest
from kernel_ngrc.readers.inference.cells import is_date
from kernel_ngrc.readers.inference.timing import Timing, find_timing
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Table

IDENTITY = re.compile(
    r"(unique|series|item|run|traj(ectory)?|trial|experiment|episode|batch|group|unit|subject"
    r"|station|stn|site|ticker|symbol)([ _]?(id|no|name))?|id",
    re.IGNORECASE,
)


def in_blocks(labels: Sequence[Any]) -> bool:
    """Tell whether the rows of each label lie together."""
    return sum(1 for _ in groupby(labels)) == len(set(labels))


def _as_name(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:.15g}" if np.isfinite(cell) else ""


def gather(table: Table, column: str | None) -> tuple[Table, dict[str, range]]:
    """Bring each trajectory's rows together, and drop the `column` that names them.

    Each name's rows are returned too.
    """
    if column is None:
        return table, {"": range(len(table.lines))}
    if column not in table.columns:
        hint = suggest(column, table.names)
        raise InputError(f"`group` names '{column}', which is no column. {hint}")
    members: dict[str, list[int]] = {}
    for row, cell in enumerate(table.columns[column]):
        name = _as_name(cell)
        if not name:
            line = table.lines[row]
            raise LineError(line, f" has no value in '{column}'. Name its trajectory.")
        members.setdefault(name, []).append(row)

    stretches, done = {}, 0
    for name, rows in members.items():
        if len(rows) < 3:
            raise LineError(
                table.lines[rows[0]],
                f" has '{name}' in '{column}', a trajectory of fewer "
                "than three rows. Remove it, or check `group`.",
            )
        stretches[name], done = range(done, done + len(rows)), done + len(rows)
    return table.take([row for rows in members.values() for row in rows], column), stretches


def _timing(table: Table, options: Options) -> Timing | None:
    """Try to find the time. Any notes and faults are left to the real reading."""
    try:
        return find_timing(replace(table, notes=[]), options)
    except InputError:
        return None


def _ordered(times: Any) -> bool:
    return bool((times[1:] > times[:-1]).all() or (times[1:] < times[:-1]).all())


def _candidates(table: Table) -> dict[str, bool]:
    """Find the columns that could name trajectories, and whether each comes in blocks."""
    found, words = {}, table.words
    for name, column in table.columns.items():
        if name in table.aside or (name not in words and (table.numbers[name] % 1).any()):
            continue
        labels = list(column)
        counts = Counter(labels)
        if len(counts) > 1 and np.median(list(counts.values())) >= 3 and "" not in counts:
            blocks = in_blocks(labels)
            worded = name in words and not is_date(str(labels[0]))
            if worded or blocks or IDENTITY.fullmatch(name):
                found[name] = blocks
    return found


def _restores_order(table: Table, name: str, blocks: bool, options: Options) -> bool:
    """Tell whether the time runs on within each label of a column, and restarts between."""
    try:
        gathered, stretches = gather(table, name)
    except InputError:  # a label has too few rows, which is for the real reading to say
        return bool(IDENTITY.fullmatch(name))
    if (timing := _timing(gathered, options)) is None or _ordered(timing.times):
        return False
    overlap = blocks or len(np.unique(timing.times)) <= 0.75 * len(timing.times)
    rows = stretches.values()
    return overlap and bool(
        np.mean([_ordered(timing.times[r.start : r.stop]) for r in rows]) >= 0.5
    )


def find_group(table: Table, options: Options) -> str | None:
    """Return the `group` column or, in a panel, the column that tells the series apart."""
    if options.group is not None:
        return options.group or None
    if not (candidates := _candidates(table)):
        return None
    timing = _timing(table, options)
    if timing and _ordered(timing.times):
        return None
    words = table.words
    calendar = timing.columns if timing and len(timing.columns) > 1 else []
    parting = [
        name
        for name, blocks in candidates.items()
        if name not in calendar and _restores_order(table, name, blocks, options)
    ]
    sure = [name for name in parting if IDENTITY.fullmatch(name)]
    sure += [name for name in parting if name in words and candidates[name]]
    if not timing and not parting:
        plain = [name for name, blocks in candidates.items() if blocks or name in words]
        sure = [name for name in plain if IDENTITY.fullmatch(name)]
        for name in plain:
            if name in words and candidates[name] and not sure:
                table.notes.append(f"'{name}' changes in blocks. If those are runs, set `group`.")
    if sure:
        table.notes.append(f"'{sure[0]}' tells the trajectories apart. If not, set `group: false`.")
        return sure[0]
    if parting:
        raise InputError(
            f"the time starts anew for each value of '{parting[0]}'. If those are separate "
            f"trajectories, set `group: {parting[0]}`. If it is part of the time, list all the "
            "parts as `time`, such as [year, month]. If it is neither, set `group: false`."
        )
    return None
