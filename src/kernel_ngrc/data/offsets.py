"""A pandas offset as plain values, which a model file can hold.

Its `freqstr` will not do. That of `Week()` reads back as Sundays, and that of opening hours or of
a custom calendar leaves those out.
"""

from datetime import time, timedelta
from typing import Any

import numpy as np

Offset = dict[str, Any] | str  # its kind and its arguments, or pandas' name for it


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, timedelta):
        return {"seconds": value.total_seconds()}
    if isinstance(value, time):
        return value.isoformat("minutes")
    if hasattr(value, "weekday"):  # one of dateutil's, such as the second Monday
        return {"weekday": value.weekday, "n": value.n}
    return str(value) if isinstance(value, np.datetime64) else value


def _rebuilt(value: Any) -> Any:
    from dateutil.relativedelta import weekday

    if not isinstance(value, dict):
        return value
    return timedelta(**value) if "seconds" in value else weekday(**value)


def to_offset(plain: Offset) -> Any:
    import pandas as pd

    if isinstance(plain, str):
        return pd.tseries.frequencies.to_offset(plain)
    arguments = {name: _rebuilt(value) for name, value in plain["arguments"].items()}
    return getattr(pd.offsets, plain["kind"])(**arguments)


def describe_offset(offset: Any) -> Offset:
    given = {"n": offset.n, "normalize": offset.normalize, **offset.kwds}
    given.pop("calendar", None)  # which its `weekmask` and `holidays` repeat
    return {"kind": type(offset).__name__, "arguments": {k: _plain(v) for k, v in given.items()}}
