"""Finds the columns that measure nothing: names of trajectories, counters, calendars and clocks."""

import re

import numpy as np
import pandas as pd

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.errors import InputError, require_among
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.parts import PARTS, fits, is_named
from kernel_ngrc.readers.recording import TIME, Recording
from kernel_ngrc.readers.sheet import Sheet, is_date, is_unnamed
from kernel_ngrc.readers.timing import Timing, compact_form, is_ramp, mostly_rises
from kernel_ngrc.schema import listed

# Finds the columns that name each row's trajectory.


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
    require_among(keys, frame, "`group` names '{}', which is no column.")
    for key in keys:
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


# Finds the columns that measure nothing: labels, counters, calendars and copies of the time.


_COUNTER = re.compile(r"index|idx|id|row|no\.?|nr\.?|step|sample|obs|unnamed: 0", re.IGNORECASE)
_WEEKDAY = re.compile(r"weekday|dow|day[ _]?of[ _]?week", re.IGNORECASE)
_EVIDENCE = 10  # the rows needed to judge a column by its values


def is_label(cells: list[str]) -> bool:
    """Tell words, dates and codes from what may be numbers with a unit, such as 12%."""
    numeric = [
        cell for cell in cells if re.match(r"\W*\d|\w+ \d+[.,]\d", cell) and not is_date(cell)
    ]
    return len(set(cells)) < 2 or len(numeric) < len(cells) / 2


def _follows(values: Array, clock: Array) -> bool:
    """Tell whether the values are a straight line in `clock`, up to a written time's rounding."""
    x = clock - clock.mean()
    y = values - values.mean()
    miss = np.abs(y - x * (x @ y) / ((x @ x) or 1)).max()
    return bool(miss <= np.ptp(values) * max(1e-3, 0.06 / len(values)))


def _cycles(values: Array) -> bool:
    """Tell whether the values step up and restart at a steady pace, as hours do."""
    steps = np.diff(values)
    (changes,) = np.nonzero(steps)
    moves = steps[changes]
    rises = moves[moves > 0]
    if len(rises) < max(2, 0.65 * len(moves)) or len(np.unique(values)) < 3:
        return False
    low, high = np.quantile(np.diff(changes), [0.1, 0.9])
    restarts = values[changes + 1][moves < 0] <= values.min() + 0.1 * np.ptp(values)
    # Hours and minutes in one number rise by two steps, as in 0, 30, 100, and trading days too.
    usual = np.sort(np.unique(rises.round(6), return_counts=True)[1])[-2:].sum()
    steady = usual >= 0.9 * len(rises) and high <= 1.5 * low
    return bool(steady and restarts.all() and (len(restarts) or rises.max() == 1))


def _resemblance(name: str, values: Array, times: Array | None, leads: bool) -> tuple[str, bool]:
    """Say what a column looks like, if not a measurement, and whether that is sure.

    One that `leads` comes first in its file, or before the time.
    """
    whole = (values == values.round()).all()
    varies = np.ptp(values) > 0
    if (
        whole
        and (leads or _COUNTER.fullmatch(name))
        and (np.diff(np.sort(values)) == 1).mean() > 0.8
    ):
        return "numbers the rows", True
    # A short name such as `min` or `mm` may well be a measurement's.
    is_part = any(is_named(part, name) and fits(part, values) for part in PARTS)
    if whole and (
        (is_part and len(name) > 3) or name.lower() in ("day", "doy") or _WEEKDAY.fullmatch(name)
    ):
        return "is part of a calendar", not varies or _cycles(values) or mostly_rises(values)
    if len(values) < _EVIDENCE:
        return "", False
    if (
        whole
        and (IDENTITY.fullmatch(name) or (leads and times is not None and not varies))
        and (not varies or mostly_rises(values))
    ):
        return "labels the rows", True
    if not varies:
        return "is a date" if compact_form(values) else "", True
    minutes = values - 40 * (values // 100)  # if they are hours and minutes, as in 1430
    if times is not None and (_follows(values, times) or _follows(minutes, times)):
        return "is a copy of the time", True
    if _follows(values, np.arange(float(len(values)))):
        return "numbers the rows" if whole else "is a clock", True
    if compact_form(values) or _cycles(values):
        return "looks like part of a calendar", whole
    return "rises as evenly as a clock" if is_ramp(values) else "", False


def judge(recording: Recording, rows: int, options: Options) -> None:
    """Set aside the columns that measure nothing in its first `rows`, and note any doubts."""
    names = recording.names
    aside = recording.aside
    timing = [place for place, name in enumerate(names) if aside.get(name) == TIME]
    ticks = recording.timeline.ticks[:rows].astype(float)
    for place, name in enumerate(names):
        values = recording.values[:rows, place]
        known = ~np.isnan(values)
        if name in aside or known.sum() < 2:
            continue
        values = values[known]
        leads = place < min(timing, default=1)
        what, sure = _resemblance(name, values, ticks[known] if timing else None, leads)
        if what and sure and options.time is not False and len(names) > len(aside) + 1:
            aside[name] = what
        elif what:
            recording.doubts[name] = (
                f"'{name}' {what}, and is forecast. If that is wrong, list `columns`."
            )
        elif (
            leads
            and is_unnamed(name)
            and options.time is None
            and not timing
            and len(names) > 1
            and len(values) >= _EVIDENCE
            and (np.diff(values) > 0).all()
        ):
            recording.doubts[name] = (
                f"'{name}' only rises, as a time does, and is forecast. If it is the time, set "
                "`uneven: true`. If not, set `time: false`."
            )
