"""What was read and how it is used, in a few lines."""

from collections.abc import Iterator, Sequence

import numpy as np

from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.readers.recording import GROUP, SPELT_OUT, TIME, Recording
from kernel_ngrc.sources.shape import Shape

_SHOWN = 8  # names in a list


def _listed(names: Sequence[object]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(map(str, names[:_SHOWN])) + more


def _counted(count: float, plural: str) -> str:
    singular = plural.removesuffix("s").replace("trajectorie", "trajectory")
    return f"{count:,.10g} {singular if count == 1 else plural}"


def _span(timelines: list[Timeline]) -> str:
    ticks = np.concatenate([own.ticks for own in timelines])
    like = timelines[0]
    first, last = like.at(np.array([ticks.min(), ticks.max()])).labels()
    if like.spacing.uneven:
        median = _counted(float(f"{like.step:.3g}"), like.unit)
        return f"from {first} to {last}, uneven, with a median step of {median}"
    return f"from {first} to {last}, with a step of {_counted(like.step, like.unit)}"


def summarize(files: Sequence[object], recordings: list[Recording], shape: Shape) -> Iterator[str]:
    """Yield the lines of the summary. The first starts with a verb, and the others are indented."""
    rows = shape.trajectories
    first = recordings[0]
    timelines = [r.timeline[row.first : row.stop] for r, row in zip(recordings, rows, strict=True)]
    names = f" ({_listed([row.name for row in rows])})" if len(rows) > 1 else ""
    yield f"read {_listed(files)}"
    yield f"  {_counted(sum(map(len, timelines)), 'rows')} {_span(timelines)}"
    filled = _counted(shape.filled, "values")
    yield f"  {_counted(len(rows), 'trajectories')}{names}; {filled} filled"

    forecast, given = ("forecast", "drivers") if shape.roles.feedback else ("targets", "inputs")
    roles = {"time": list[str](), "group": [], forecast: shape.series, given: shape.drivers}
    if shape.gridded and (grid := first.grid):
        size = " by ".join(map(str, grid.cells.shape))
        roles[forecast] = [f"{grid.name} (maps of {size} cells, {len(shape.series):,} with data)"]
    roles["scored"] = shape.targets or []
    roles["lattice"] = [str(shape.roles.lattice)] if shape.roles.lattice else []
    roles["not used"] = []
    used = {*shape.series, *shape.drivers}
    for name in dict.fromkeys([*first.aside, *first.names]):
        why = first.aside.get(name, "")
        if role := {TIME: "time", GROUP: "group"}.get(why):
            roles[role].append(name)
        elif why != SPELT_OUT and name not in used:
            roles["not used"].append(f"{name} ({why})" if why else name)
    roles["time"] = roles["time"] or ["none, so rows are counted"]
    yield "  " + "; ".join(f"{role}: {_listed(names)}" for role, names in roles.items() if names)
