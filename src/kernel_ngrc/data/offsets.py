"""A pandas offset as plain values, which a model file can hold.

Its `freqstr` will not do. That of `Week()` reads back as Sundays, and that of opening hours or of
a custom calendar leaves those out.
"""

from datetime import time, timedelta
from typing import Any

import numpy as np

Plain = dict[str, Any]


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, timedelta):
        return {"seconds": value.total_seconds()}
    if isinstance(value, time | np.datetime64):
        return str(value)[:5] if isinstance(value, time) else str(value)
    if hasattr(value, "weekday"):  # one of dateutil's, such as the second Monday
        return {"weekday": value.weekday, "n": value.n}
    return value.item() if isinstance(value, np.generic) else value


def _rebuilt(value: Any) -> Any:
    from dateutil.relativedelta import weekday

    if not isinstance(value, dict):
        return value
    return timedelta(**value) if "seconds" in value else weekday(**value)


def to_offset(plain: Plain) -> Any:
    import pandas as pd

    kind = getattr(pd.offsets, plain["kind"])
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise ValueError(f"{plain['kind']} is no offset")
    return kind(**{name: _rebuilt(value) for name, value in plain["arguments"].items()})


def describe_offset(offset: Any) -> Plain | None:
    """Describe one of pandas' own offsets, unless its `freqstr` says all."""
    import pandas as pd

    kind = type(offset)
    try:
        if pd.tseries.frequencies.to_offset(offset.freqstr) == offset:
            return None
    except ValueError:  # pandas cannot read its own name for it
        pass
    given = {"n": offset.n, "normalize": offset.normalize, **offset.kwds}
    given.pop("calendar", None)  # which its `weekmask` and `holidays` repeat
    return {"kind": kind.__name__, "arguments": {k: _plain(v) for k, v in given.items()}}
