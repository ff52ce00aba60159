"""Tables whose time runs across their columns, above all with a month in each and a year a row."""

import numpy as np
import pandas as pd

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.data.timeline import are_years
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.inference.cells import is_date, is_number, is_unnamed, to_number
from kernel_ngrc.readers.inference.columns import probe
from kernel_ngrc.readers.inference.parts import month_of
from kernel_ngrc.readers.options import UNFOLDED, Options
from kernel_ngrc.readers.sheet import Sheet
from kernel_ngrc.schema.sections import listed

_TWELVE = range(1, 13)


def _months_among(names: list[str]) -> list[str]:
    """Return the twelve of `names` that are the months, in words or in numbers, from January on."""
    numbers = [int(name) if name.isdecimal() else month_of(name) for name in names]
    if 13 in numbers or not set(numbers) >= set(_TWELVE):
        return []
    return [names[numbers.index(month)] for month in _TWELVE]  # a season may follow, such as DJF


def _labels(frame: pd.DataFrame) -> list[str]:
    """List the columns of words."""
    return [
        name for name in frame if probe(frame[name]) and not any(map(is_number, probe(frame[name])))
    ]


def _transpose(sheet: Sheet, options: Options) -> None:
    """Turn a table that has a column for each time into one with a row for each."""
    frame = sheet.frame
    timed = [name for name in frame if is_date(name) or are_years(np.array(to_number(name)))]
    if len(timed) < 3 or options.transpose is False:
        return
    unique = [name for name in _labels(frame.drop(columns=timed)) if frame[name].is_unique]
    names = list(map(str, frame[unique[0]])) if unique else numbered("x", len(frame))
    monthly = len(names) == 12 and _months_among(names)
    if not (monthly or options.transpose):
        raise InputError(
            f"its columns are named by times, from {timed[0]} to {timed[-1]}. If each row is a "
            "variable, set `transpose: true`. If each is a step in time, set `transpose: false`."
        )
    turned = frame[timed].set_axis(names).T.infer_objects()
    sheet.frame = turned.reset_index(names="year" if monthly else "time").set_axis(
        range(1, len(timed) + 1)
    )
    sheet.last_line = 0
    sheet.notes.append("each column is taken as a time. Faults give its place among those.")


def unfold(sheet: Sheet, options: Options) -> None:
    """Turn a table that has a row for each year into one with a row for each month."""
    if sheet.last_line and (options.transpose or options.layout != "columns"):
        _transpose(sheet, options)
    frame = sheet.frame
    names = list(sheet.frame)
    told = options.layout or sheet.by_month
    sheet.by_month = False
    if options.layout == "columns" or not (told or len(names) > 12):
        return
    months = _months_among(names)
    others = [name for name in names if name not in months] if months else names[:-12]
    year = next(
        (name for name in others[:3] if are_years(frame[name].dropna().map(to_number).to_numpy())),
        None,
    )
    if year is None:
        if told:
            raise InputError("`layout: year_by_month` needs a column of years, and 12 after it.")
        return
    after = names[names.index(year) + 1 :]
    if not (months or told):
        if len(after) < 14 and all(map(is_unnamed, names)) and frame[year].is_unique:
            raise InputError(
                "its rows are years, and may each hold twelve months of one series. If so, set "
                "`layout: year_by_month`. If its columns are variables, set `layout: columns`."
            )
        return
    months = months or after[:12]
    rest = frame.drop(columns=[year, *months])
    labels = [name for name in rest if name in _labels(rest) or name in listed(options.group or [])]
    wide = frame.dropna(subset=year).rename(
        columns=dict(zip(months, _TWELVE, strict=True)) | {year: "year"}
    )
    long = wide.melt([*labels, "year"], list(_TWELVE), "month", UNFOLDED, ignore_index=False)
    sheet.frame = long.sort_index(kind="stable").infer_objects()
    sheet.bundles = {}
    sheet.by_month = True
    sheet.notes.append("each row is taken as a year of one series. If not, set `layout: columns`.")
    if unused := [name for name in rest if name not in labels]:
        sheet.notes.append(f"these are no months, and are left out: {', '.join(unused)}.")
