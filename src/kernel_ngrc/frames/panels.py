"""Parts an argument into its trajectories: the items of a list, or the series of a panel."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from kernel_ngrc.data.labels import Key
from kernel_ngrc.data.maps import is_xarray
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.frames.kinds import is_pandas

_TIME = re.compile(r"t|ds|time.*|date.*|step|year", re.IGNORECASE)
_CALENDAR = re.compile(r"year|quarter|month|week|day|weekday|hour|minute|second", re.IGNORECASE)
_PANEL_ROWS = 10  # at least, of each trajectory in a panel


def is_several(values: Any) -> bool:
    """Tell whether a list holds trajectories, and not the rows of one."""
    if not isinstance(values, list | tuple) or not values:
        return False
    try:
        first = values[0]
        return len(set(map(len, values))) > 1 or hasattr(first, "attrs") or np.ndim(first) >= 2
    except (TypeError, ValueError):  # plain numbers, or something that will be refused
        return False


def is_setting(drivers: Any) -> bool:
    """Tell whether drivers are given by name or as a single number, and not as a table."""
    return (
        np.isscalar(drivers)
        or getattr(drivers, "shape", None) == ()
        or isinstance(drivers, Mapping)
    )


def _is_panel(values: Any) -> bool:
    return is_pandas(values) and values.index.nlevels > 1


def _panel(values: Any, what: str) -> dict[str, Any]:
    """Part a frame by the levels of its index that are not the time, sorted by name."""
    levels = values.index.levels
    dated = [
        k for k, own in enumerate(levels) if Timeline.of(own, what).kind in ("dates", "durations")
    ]
    named = [k for k, own in enumerate(levels) if _TIME.fullmatch(str(own.name))]
    time = [*dated, *named, len(levels) - 1][0]
    others = [k for k in range(len(levels)) if k != time]
    if not dated and any(_CALENDAR.fullmatch(str(levels[k].name)) for k in others):
        return {"": values}  # such as years, and the months within them
    if values.index.get_level_values(time).is_unique:
        return {"": values.droplevel(others)}
    groups = values.groupby(
        level=others if len(others) > 1 else others[0], dropna=False, observed=True
    )
    found = {}
    for key, own in groups:
        values = key if isinstance(key, tuple) else [key]
        name = ", ".join(map(str, values))
        found[name] = own.droplevel(others)
        found[name].attrs["key"] = {
            levels[k].name or f"level_{k}": value if isinstance(value, Real) else str(value)
            for k, value in zip(others, values, strict=True)
        }
    return found


def trajectories(values: Any, what: str) -> dict[str, Any]:
    """Give each trajectory under its name. That of a lone one is empty."""
    if is_several(values):
        names: list[Any] = [getattr(own, "attrs", {}).get("name") for own in values]
        if not all(names) or len(set(names)) < len(names):
            names = [
                f"{index + 1} of {len(values)} (index {index})" for index in range(len(values))
            ]
        return dict(zip(names, values, strict=True))
    return _panel(values, what) if _is_panel(values) else {"": values}


def long_enough(values: Any, what: str) -> dict[str, Any]:
    """Give the trajectories to fit. The shortest of a panel would hold all the others back."""
    found = trajectories(values, what)
    short = [name for name, own in found.items() if _is_panel(values) and len(own) < _PANEL_ROWS]
    if not 0 < len(short) <= len(found) / 2:
        return found
    warn(f"{what} has under {_PANEL_ROWS} rows of {', '.join(short)}. They are left out.")
    return {name: own for name, own in found.items() if name not in short}


def keys_of(values: Any, parts: dict[str, Any]) -> list[Key]:
    """Give the levels by which results name each trajectory. A lone one has none."""
    if is_several(values):
        return [
            {"series": getattr(own, "attrs", {}).get("name", k)} for k, own in enumerate(values)
        ]
    return [own.attrs["key"] if name else {} for name, own in parts.items()]


def parts_beside(values: Any, lead: Any, names: list[str], what: str) -> list[Any]:
    """Give another argument's part for each of those trajectories of the `lead` argument."""
    if is_several(lead):
        return _items(values, len(names), what)
    if is_several(values):
        raise InputError(
            f"{what} is a list of trajectories, and the first argument is not. Give two."
        )
    if values is None or is_setting(values) or not (_is_panel(lead) or _is_panel(values)):
        return [values] * len(names)
    if not _is_panel(values):
        if is_xarray(values) or (is_pandas(values) and Timeline.of(values.index).timed):
            return [values] * len(names)  # all the trajectories share them
        import pandas as pd

        if len(values) != len(lead):
            raise InputError(
                f"{what} does not have the {len(lead)} rows of the panel. Give it its index."
            )
        kind = pd.Series if np.ndim(values) == 1 else pd.DataFrame
        values = kind(values).set_axis(lead.index)
    found = _panel(values, what)
    if "" in found:  # no time repeats, so those tell whose each row is
        return [found[""]] * len(names)
    if absent := [name for name in names if name not in found]:
        raise InputError(f"{what} has no trajectory '{absent[0]}'. Give it rows for each of them.")
    return [found[name] for name in names]


def _items(values: Any, count: int, what: str) -> list[Any]:
    """Take an item for each trajectory. A mapping gives each name a list of those."""
    if values is None:
        return [None] * count
    lists: list[Any] = list(values.values()) if isinstance(values, Mapping) else [values]
    if not all(
        hasattr(own, "__len__") and len(own) == count and not is_pandas(own) for own in lists
    ):
        raise InputError(
            f"The first argument is a list of {count} trajectories. Give {what} as a list too, "
            f"of {count} values: one for each trajectory."
        )
    if isinstance(values, Mapping):
        return [dict(zip(values, own, strict=True)) for own in zip(*lists, strict=True)]
    return list(values)
