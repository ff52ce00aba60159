"""Brings the files and pickles of earlier releases up to the format of model_format.toml.

Versions 1 to 3 are first turned into the records of version 4, and those into today's. Nothing here
imports a model, and nothing else knows of those versions.
"""

import json
import re
import tomllib
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ngrc.storage.archive import (
    PACKAGE,
    Arrays,
    Tree,
    classes_of,
    node,
    rewritten,
    undefined,
)
from kernel_ngrc.storage.files import unnest

MODEL_FORMAT = tomllib.loads(Path(__file__).with_name("model_format.toml").read_text("utf-8"))

# Pickles


class _OldObject:
    """Takes the attributes of a pickled object whose class is gone."""


class _OldTuple(tuple[Any, ...]):
    def __new__(cls, *items: Any) -> "_OldTuple":
        return super().__new__(cls, items)


Fitted = Ensemble = Repair = _OldObject
Ranges = Linear = Habit = Bar = Flaw = Ending = _OldTuple


def unpickled(state: dict[str, Any]) -> dict[str, Tree]:
    """Take an old fit out of an estimator's attributes, and return the trees of its parts."""
    if not isinstance(state.get("fitted_"), _OldObject):
        return {}
    old = vars(state.pop("fitted_"))
    if "models" not in old:
        return {"fitted": _repaired(_single(old), old)}
    found = {name: state.pop(name, None) or state.pop(f"_{name}") for name in _FINDINGS}
    names = [model.name for model in old["models"]]
    fits = [vars(fit) for fit in old["fits"]]
    return _searched(old, fits, names, old["models"], **found)


class OldRecord:
    """Stands for any inner class of version 4, which a pickled state or backtest names."""

    def __new__(cls, *items: Any) -> "OldRecord":
        """Name the items of a named tuple as the format does, or else by their places."""
        stated = MODEL_FORMAT.get(_kind(cls.__name__), ())
        record = super().__new__(cls)
        vars(record).update(zip(chain(stated, map(str, count())), items, strict=False))
        return record


# Model files

_FINDINGS = ("spread", "choice", "leaderboard")


def _kind(name: str) -> str:
    return re.sub(r"\B([A-Z])", r"_\1", name).lower()


def tree_of(value: Any) -> Tree:
    """Make the tree of what JSON holds, or of an old record."""
    if isinstance(value, OldRecord):
        return node(type(value).__name__, **tree_of(vars(value))["dict"])
    if type(value) is tuple:
        return {"tuple": tree_of(list(value))}
    if isinstance(value, dict):
        return {"dict": {key: tree_of(item) for key, item in value.items()}}
    return list(map(tree_of, value)) if isinstance(value, list) else value


def _part(name: str, prefix: str, arrays: Arrays) -> Tree:
    return node(name, **contents) if (contents := unnest(prefix, arrays)) else None


def _turns(places: str) -> Any:
    """List the phases that are closed, given those at which a schedule opens and closes in turn."""
    turns = list(map(int, places.split()))
    phases = np.arange(7 * 86_400)  # no schedule had more
    return phases[np.searchsorted(turns, phases, "right") % 2 == 0]


def _spacing(frequency: str, last: Any, offset: Tree) -> dict[str, Any]:
    """Turn the name that versions 1 to 4 had for a step of dates into the fields of a `Spacing`."""
    import pandas as pd

    day = 86_400e6
    closed = {}
    frequency = frequency.replace("Sun Mon Tue Wed Thu", "D, slots 0 4 6 7, months 0 12, with")
    if schedule := re.match(r"(\w+), slots (.*), months (.*), with", frequency):
        frequency = schedule[1]
        closed = {"year": _turns(schedule[3])}
    if monthly := re.fullmatch(r"(\d*)M([SE])", frequency):
        months = int(monthly[1] or 1)
        found = {"months": months, "day": last.day if monthly[2] == "S" else 31}
        return found | {"step": months * 30.436875 * day, "closed": {"dict": closed}}
    if schedule:
        closed["week"] = _turns(schedule[2])
    elif offset or not re.fullmatch(r"\d*(D|h|min|s|ms|us)", frequency):
        # Any step that is no longer than the true one will place the dates.
        usual = {"W": 7 * day, "M": 28 * day, "Q": 89 * day, "Y": 365 * day}
        letter = re.sub(r"^\d*[BC]?", "", frequency)[:1]
        return {
            "step": usual.get(letter, day / 24 if "h" in frequency else day),
            "offset": offset or frequency,
        }
    step = pd.Timedelta(re.sub(r"^(?=\D)", "1", frequency)) / pd.Timedelta("1us")
    local = bool(last.tz and (closed or frequency.endswith("D")))
    return {"step": step, "local": local, "closed": {"dict": closed}}


def _ending(last: Any, step: Any, dtype: str, name: Any, offset: Tree = None) -> Tree:
    """Make the tree of a `Timeline`, from the last time and the step that versions 2 to 4 kept."""
    import pandas as pd

    more = {}
    spacing = {"step": step}
    if dtype.startswith("period"):
        period = pd.PeriodIndex.from_ordinals([last], freq=pd.PeriodDtype(dtype).freq)[0]
        starts = [(period + round(step) * k).start_time for k in range(3)]
        last = str(starts[0])
        step = pd.DatetimeIndex(starts, freq="infer").freqstr
        more["period"] = dtype
    if isinstance(step, str):
        last = pd.Timestamp(last)
        kind = "dates"
        if last.tz:
            named = re.search(r", ([\w/+-]+)]", dtype)
            more["zone"] = named[1] if named else last.isoformat()[-6:]
        spacing = _spacing(step, last, offset)
        last = last.as_unit("us").asm8.astype(np.int64)
    elif "delta" in dtype:
        size = np.ones(1, dtype)[0] / np.timedelta64(1, "us")
        last = last * size
        spacing = {"step": step * size}
        kind = "durations"
    else:
        kind = "rows" if dtype == "int64" and name in (None, "step") else "numbers"
    spacing = node("Spacing", **spacing)
    return node("Timeline", ticks=np.array([last]), kind=kind, name=name, spacing=spacing, **more)


def _labels(plain: Any) -> Tree:
    series, drivers, ending, flat = plain
    ending = {"ending": _ending(*ending)} if ending else {}
    return node("Labels", series=series, drivers=drivers, flat=flat, **ending)


def _estimator(header: dict[str, Any], base: type) -> Tree:
    """Before version 3, a file held only the `name` of its estimator, and not its class."""
    if not (kind := header.get("class")):
        name = header["estimator"]
        found = [kind for kind in classes_of(base) if vars(kind).get("name") == name]
        if not found:
            raise undefined(f"a class with the name '{name}'")
        best = found[0] if found[0].__module__.startswith(PACKAGE) else found[-1]
        kind = {"name": best.__name__, "module": best.__module__}
    return node(kind["name"], kind["module"], **tree_of(header["parameters"])["dict"])


def _read_fit(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Return the attributes that a pickle of the same fit has."""
    old: dict[str, Any] = header["task"] | {"residuals": arrays.get("residuals")}
    old["basis"] = node(header["basis"], **unnest("basis", arrays))
    old["readout"] = _part("Readout", "readout", arrays)
    if "autonomous" in old:
        return old | {"history": arrays["history"], "outputs": len(arrays["readout.bias"])}
    history = unnest("history", arrays) | {"clock": _part("Clock", "clock", arrays)}
    history["parameters"] = tuple(map(int, history.get("parameters", ())))
    old["history"], old["labels"] = node("Trajectory", **history), _labels(old["labels"])
    return old


def _from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    """Version 1 knew one trajectory, kept only its inputs, and took every column at every lag."""
    basis = old["basis"]
    inputs = old["history"]
    feedback = old["autonomous"]
    if not isinstance(basis, dict):
        basis = node(type(basis).__name__, **vars(basis))
    contents = basis["fields"]
    width = inputs.shape[1]
    if (lags := contents.get("lags")) is not None:
        contents |= {"lags": lags.repeat(width), "columns": np.tile(np.arange(width), len(lags))}
    if basis["class"] in ("VolterraSections", "Replay"):
        contents["starts"] = np.zeros(1, np.int64)
    unknown = np.full((len(inputs), old.get("outputs") or len(old["readout"].bias)), np.nan)
    series, drivers = (inputs, inputs[:, :0]) if feedback else (unknown, inputs)
    history = node("Trajectory", series=series, drivers=drivers, feedback=feedback)
    return old | {"basis": basis, "history": history, "labels": node("Labels", flat=old["flat"])}


def _envelope(extremes: Any, rows: int = 1) -> Tree:
    low, high = np.array(extremes, float)
    return node("Envelope", low=low, high=high, rows=rows)


def _single(old: dict[str, Any]) -> Tree:
    old = _from_version_1(old) if "autonomous" in old else old
    model = node("LinearReadout", basis=old["basis"], readout=old["readout"])
    if any(transform := old.get("transform", ())):
        form = node("Transform", sqrt=transform[0], difference=transform[1])
        model = node("Transformed", model=model, form=form)
    if isinstance(old["labels"], tuple):
        old["labels"] = _labels(old["labels"][:4])
    names = "history", "method", "labels", "caution", "residuals"
    kept = {name: old[name] for name in names if name in old}
    envelope = _envelope(*old["ranges"]) if old.get("ranges") else None
    return node("SingleFit", model=model, envelope=envelope, **kept)


def _repaired(fitted: Tree, old: dict[str, Any]) -> Tree:
    """Keep the sizes of an older repair, and mask spikes in the columns in which it found some.

    It was a list of the `relative` columns, their last size, each column's habit, and the flaws.
    """
    if not (repair := old.get("repair")):
        return fitted
    if isinstance(repair, _OldObject):
        repair = [vars(repair)[name] for name in ("relative", "last_size", "habits", "flaws")]
    relative, size, habits, flaws = repair
    heights = np.full(len(habits), np.inf)
    for kind, _, column, *_ in flaws:
        if kind == "spike":
            heights[column] = habits[column][2][0]  # the bar for a step, with the season left on
    fitted["fields"]["repair"] = node("Repair", relative=np.array(relative, bool), heights=heights)
    fitted["fields"]["last_size"] = np.array(size, float)
    return fitted


def _listed(tree: Tree, arrays: Arrays) -> Any:
    """Turn the tree of a record into nested lists of its fields."""
    if isinstance(tree, list):
        return [_listed(item, arrays) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return arrays[tree["array"]]
    return _listed(list(tree["fields"].values()) if "fields" in tree else tree["tuple"], arrays)


def _searched(
    old: dict[str, Any], fits: list[dict[str, Any]], names: list[str], models: Tree, **found: Any
) -> dict[str, Tree]:
    """Make the parts of an `Auto`. Each of its old `fits` carried the same repair."""
    ensemble = node(
        "Ensemble",
        fits=list(map(_single, fits)),
        names=names,
        size=old["size"],
        envelope=_envelope(old["extremes"], *(fits[0].get("ranges") or ())[1:]),
        confined=old["confined"],
        climate=old.get("climate"),
        caution=old.get("caution") or fits[0].get("caution", ""),
    )
    found |= {name: tree_of(found[name]) for name in ("choice", "leaderboard")}
    return {"fitted": _repaired(ensemble, fits[0]), "estimators": models, **found}


def _from_version_3(header: dict[str, Any], arrays: Arrays, base: type) -> dict[str, Tree]:
    """Make the parts of version 4 from a file of any version before it."""
    if "auto" not in header:
        old = _read_fit(header, arrays)
        return {"estimator": _estimator(header, base), "fitted": _repaired(_single(old), old)}
    searched = header["auto"]
    members = header["models"]
    kind = searched.get("class", {"name": "Auto", "module": PACKAGE})
    auto = _estimator({"class": kind, "parameters": searched["arguments"]}, base)
    if given := searched["arguments"]["estimator"]:
        auto["fields"]["estimator"] = _estimator(given, base)
    old = header | {"extremes": arrays["extremes"], "climate": _part("Climate", "climate", arrays)}
    return {"estimator": auto} | _searched(
        old,
        [_read_fit(member, unnest(str(place), arrays)) for place, member in enumerate(members)],
        [member["estimator"] for member in members],
        [_estimator(member, base) for member in members],
        spread=_part("Spread", "spread", arrays),
        choice=searched["choice"],
        leaderboard=searched["leaderboard"],
    )


def _ensemble_fit(old: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Give the fields of a fit for those of an ensemble, whose members were each a whole fit."""

    def rows(fit: dict[str, Any]) -> int:
        history = fit["history"]
        return len(
            _listed(history["fields"]["series"], arrays) if type(history) is dict else history
        )

    fits = [fit["fields"] for fit in old["fits"]]
    first = fits[0] | {name: old[name] for name in ("repair", "last_size") if name in old}
    shared = {"history": max(fits, key=rows)["history"], "envelope": old["envelope"]}
    members = [
        node("Member", name=name, model=fit["model"], residuals=fit.get("residuals"))
        for name, fit in zip(old["names"], fits, strict=True)
    ]
    blend = f"{'blend' if old.get('weights') else 'median'} of {old['size']}"
    return (
        first
        | shared
        | {
            "model": node("Ensemble", **old | shared, members=members),
            "method": blend if old["size"] > 1 else first["method"],
            "caution": old["caution"] or first.get("caution", ""),
            "residuals": None,
            "quantities": old.get("quantities"),
        }
    )


def _from_version_4(record: Tree, arrays: Arrays) -> Tree:
    """Turn each of its four kinds of fit into the one, and its times into a timeline."""
    if record["module"] != PACKAGE:
        return record
    old = record["fields"]
    match record["class"]:
        case "SingleFit":
            return node("Fit", **old)
        case "Ensemble":
            return node("Fit", **_ensemble_fit(old, arrays))
        case "Reduced":
            inner = old["model"]["fields"]
            model = node("Reduced", model=inner["model"], reduction=old["reduction"])
            return node("Fit", **inner | old | {"model": model})
        case "Repaired":
            return _repaired(old["model"], {"repair": _listed(old["repair"], arrays)})
        case "Ending":
            return _ending(*old.values())
        case "Labels" if not old.get("ending", True):
            del old["ending"]
        case "Trajectory" if isinstance(old.get("clock"), dict):
            if old["clock"]["fields"].get("unit") == "days":
                old["dates"] = old.get("dates") or old["clock"]["fields"]["times"]
    return record


def _as_stated(record: Tree) -> Tree:
    """Give a record its kind, and drop any field that the format no longer has."""
    kind = _kind(record["class"])
    if record["module"] != PACKAGE or kind not in MODEL_FORMAT:
        return record
    stated = record["fields"].keys() & MODEL_FORMAT[kind].keys()
    return {"kind": kind, "fields": {name: record["fields"][name] for name in stated}}


def upgraded(header: dict[str, Any], arrays: Arrays, base: type) -> dict[str, Tree]:
    """Return today's parts for an earlier file, or for those that an earlier pickle holds."""
    parts = header.get("parts", header)
    if "fitted" not in parts:
        parts = _from_version_3(header, arrays, base)
    if "findings" in parts:
        parts |= parts.pop("findings")["fields"]
    return rewritten(rewritten(parts, partial(_from_version_4, arrays=arrays)), _as_stated)


# Results


def data_entries(arrays: Arrays) -> Arrays:
    """Add what an older data file lacks.

    Version 1 had one trajectory, no driven systems, and marked only whole rows as filled.
    """
    series = arrays["series" if "series" in arrays else "targets"]
    drivers = arrays.get("inputs", arrays.get("drivers", series[:, :0]))
    width = series.shape[1] + drivers.shape[1]
    return {
        "drivers": drivers,
        "filled_values": np.broadcast_to(arrays["filled"][:, None], (len(series), width)),
        "lengths": [len(series)],
        "trajectories": [""],
        "held_out": [False],
        "planned": drivers[:0],
        "planned_lengths": [0],
        "parameters": (),
        "driver_names": [],
    } | arrays


def timeline_of_data(arrays: Arrays) -> Tree:
    """Return the tree of a data file's times. Versions 1 to 4 kept them as a `clock`."""
    if "timeline" in arrays:
        return json.loads(arrays["timeline"])
    old = unnest("clock", arrays)
    times = old["times"]
    last = str(times[-1]) if old["frequency"] else times[-1]
    tree = _ending(last, old["frequency"] or old["step"], str(times.dtype), old["name"])
    tree["fields"]["ticks"] = times.astype(np.int64) if old["frequency"] else times
    tree["fields"]["spacing"]["fields"]["uneven"] = old.get("uneven", False)
    return tree
