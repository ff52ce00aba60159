"""Finds the columns that name each row's trajectory."""

import re

import numpy as np
import pandas as pd

from kernel_ngrc.data.arrays import Indices
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.readers.inference.timing import Timing
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.sheet import Sheet
from kernel_ngrc.schema.sections import listed

IDENTITY = re.compile(
    r"(unique|series|item|run|traj(ectory)?|trial|experiment|episode|batch|group|unit|subject"
    r"|station|stn|site|ticker|symbol)([ _]?(id|no|name))?|id",
    re.IGNORECASE,
)
_REPEATED = 0.25  # of the times, at least, in a panel. Fewer are faults
_FAULTY = 0.05  # of the times, at most, still repeat within its trajectories


def _in_blocks(labels: pd.Series) -> bool:
    return bool((np.diff(labels.factorize()[0]) != 0).sum() < labels.nunique())


def _find_group(sheet: Sheet, numbers: pd.DataFrame, timing: Timing | None) -> list[str]:
    """Find the fewest columns within whose values no time repeats."""
    frame = sheet.frame
    repeats = timing and timing.index.duplicated().mean() > _REPEATED
    if (
        timing
        and not repeats
        and (timing.index.is_monotonic_increasing or timing.index.is_monotonic_decreasing)
    ):
        return []
    labels = [
        name
        for name in frame
        if name not in sheet.aside and name not in (timing.columns if timing else ())
        if name not in numbers or not (numbers[name] % 1).any()
        if 1 < frame[name].nunique() <= len(frame) / 3
    ]
    named = list(filter(IDENTITY.fullmatch, labels))
    words = [name for name in labels if name not in numbers]
    if timing is None:
        if found := [name for name in named if name in words or _in_blocks(frame[name])]:
            return found[:1]
        for name in filter(lambda name: _in_blocks(frame[name]), words):
            sheet.notes.append(f"'{name}' changes in blocks. If those are runs, set `group`.")
        return []
    sure = [[name] for name in named + words] + [list(dict.fromkeys(named + words))]
    for keys in sure + [[name] for name in labels] if repeats else sure[: len(named)]:
        if (
            frame[keys]
            .set_axis(timing.index)
            .reset_index(allow_duplicates=True)
            .duplicated()
            .mean()
            > _FAULTY
        ):
            continue
        if keys in sure:
            return keys
        raise InputError(
            f"the time starts anew for each value of '{keys[0]}'. If those are separate "
            f"trajectories, set `group: {keys[0]}`. If it is part of the time, list all the "
            "parts as `time`, such as [year, month]. If it is neither, set `time: false`."
        )
    return []


def find_groups(
    sheet: Sheet, numbers: pd.DataFrame, timing: Timing | None, options: Options
) -> tuple[list[str], dict[str, Indices]]:
    """Return the columns that name the trajectories, and the rows of each name."""
    frame = sheet.frame
    keys = listed(options.group or [])
    if options.group is None and (keys := _find_group(sheet, numbers, timing)):
        listing = " with ".join(f"'{key}'" for key in keys)
        sheet.notes.append(f"{listing} tells the trajectories apart. If not, set `group: false`.")
    if not keys:
        return [], {"": np.arange(len(frame))}
    for key in keys:
        if key not in frame:
            raise InputError(f"`group` names '{key}', which is no column. {suggest(key, frame)}")
        if (holes := frame[key].isna()).any():
            raise sheet.fault(holes.idxmax(), f"has no value in '{key}'. Name its trajectory.")
    columns = [
        frame[key].map("{:.15g}".format if frame[key].dtype.kind == "f" else str) for key in keys
    ]
    names = columns[0].str.cat(columns[1:], ", ") if columns[1:] else columns[0]
    if (alone := ~names.duplicated(keep=False)).any():
        line = alone.idxmax()
        raise sheet.fault(
            line, f"is the only row of '{names[line]}'. Mend that name, or remove the row."
        )
    return keys, names.groupby(names.to_numpy(), sort=False).indices
