"""An argument is described once, and `help` shows it on every class that takes it."""

import re
from inspect import cleandoc, get_annotations

# Several estimators take each of these, though none of their ancestors does.
_SHARED = """
Parameters
----------
delays : int
    The paper's tau, the number of lags. They are 0, stride, ..., (delays - 1) * stride.
stride : int
    The time steps between two lags.
lags : list of int, optional
    The lags themselves, in place of `delays` and `stride`.
driver_delays : int, optional
    The drivers' own number of lags, `stride` apart. Their lag 0 is the time step that is
    forecast. By default they have the lags of the series.
fading : float
    Older values in the window count for less, down to exp(-fading) at the longest lag.
components : int, optional
    Keep only so many leading principal components of the window.
level : int
    Measure the window and the forecast from the mean of the last so many time steps. The model
    then follows a level that moves or shifts.
cycles : float
    Add the time of day, of the week and of the year to the window, with this weight. At 1 they
    count as much as the window does. The data must have dates.
leads : int
    The time steps that are forecast directly, each by a readout of its own. Past those, the
    whole block is fed back. The drivers of all its steps are inputs.
intercept : bool
    Fit an unpenalised constant too. False gives the paper's closed form.
landmarks : int, optional
    Keep so many random training points as centres, as in Nystrom's method, and stream over the
    data in O(landmarks^2) memory. The default is the exact fit, which takes 8 n^2 bytes.
precision : {"double", "extended"}
    "extended" computes the kernel to 32 digits, which lets relative ridges go down to about
    1e-28. It keeps at most 1,000 centres: those that add the most to the others.
"""
_SECTION = re.compile(r"(?<=Parameters\n----------\n)(.+\n?)+")
_ENTRY = re.compile(r"^(\w+)(.*(?:\n    .*)*)", re.MULTILINE)


def with_all_parameters(kind: type) -> str:
    """Return a class's docstring, with the other arguments that it takes listed after its own."""
    taken = {name for ancestor in kind.__mro__ for name in get_annotations(ancestor)}
    texts = [cleandoc(ancestor.__doc__ or "") for ancestor in kind.__mro__]
    entries: dict[str, str] = {}
    for section in _SECTION.finditer("\n\n".join([*texts, _SHARED])):
        for name, text in _ENTRY.findall(section[0]):
            if name in taken:
                entries.setdefault(name, f"{name}{text}\n")
    return _SECTION.sub(lambda _: "".join(entries.values()), texts[0])
