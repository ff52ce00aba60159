"""The door through which callers' data enter: arrays, DataFrames, and lists of either."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, as_matrix
from kernel_ngrc.data.labels import Ending, Label, Labels, column_labels, find_filled, is_pandas
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.errors import InputError, warn


def is_several(values: Any) -> bool:
    """Tell whether a list holds trajectories, and not the rows of one."""
    if not isinstance(values, list | tuple) or not values:
        return False
    try:
        lengths = set(map(len, values))
        return len(lengths) > 1 or is_pandas(values[0]) or np.ndim(values[0]) == 2
    except (TypeError, ValueError):  # plain numbers, or something that `as_matrix` will refuse
        return False


def by_name(values: Any, labels: Sequence[Label] | None, what: str, *, strict: bool) -> Any:
    """Pick a DataFrame's columns by these labels, in their order. Anything else goes by position.

    Unless `strict`, so does a DataFrame of the right width whose columns have all been renamed.
    """
    if labels is None or not is_pandas(values) or values.ndim == 1:
        return values
    wanted, given = list(map(str, labels)), list(map(str, values.columns))
    if not strict and len(given) == len(wanted) and not set(given) & set(wanted):
        warn(f"{what} has none of the columns {', '.join(wanted)}, so its own are taken in order.")
        return values
    for name in wanted:
        if given.count(name) != 1:
            raise InputError(
                f"{what} has {'more than one' if name in given else 'no'} column '{name}'. It has "
                f"{', '.join(given)}, and needs {', '.join(wanted)}. Add or rename the column."
            )
    return values.iloc[:, list(map(given.index, wanted))]


def _matrices(items: Sequence[Any], what: str, names: list[str]) -> list[Array]:
    """Make a matrix of each trajectory, all with the first one's columns."""
    labels, matrices = column_labels(items[0]), list[Array]()
    for item, name in zip(items, names, strict=True):
        where = f"{what} of trajectory {name}" if name else what
        matrices.append(as_matrix(by_name(item, labels, where, strict=True), where))
        if (width := np.size(item) // (len(item) or 1)) not in (0, matrices[0].shape[1]):
            raise InputError(
                f"{where} has {width} columns, and the first has {matrices[0].shape[1]}. "
                "Give every trajectory the same ones."
            )
    return matrices


def _names(items: Sequence[Any]) -> list[str]:
    """Name the trajectories for messages. `read` leaves a name in its frame's `attrs`."""
    given = [item.attrs.get("name") if is_pandas(item) else None for item in items]
    return [
        name or f"{index + 1} of {len(items)} (index {index})" for index, name in enumerate(given)
    ]


def training_set(inputs: Any, targets: Any, drivers: Any) -> TrainingSet:
    """Check the arguments of `fit`, and turn them into trajectories."""
    if targets is not None and drivers is not None:
        raise InputError(
            "Give `targets` or `drivers`, not both. fit(series, drivers=u) feeds the series back, "
            "and fit(inputs, targets) feeds nothing back."
        )
    feedback = targets is None
    given = {"The series": inputs} if feedback else {"inputs": inputs, "targets": targets}
    given |= {} if drivers is None else {"drivers": drivers}
    if several := [what for what, values in given.items() if is_several(values)]:
        names = _names(given[several[0]])
        for what, values in given.items():
            if not isinstance(values, list | tuple) or len(values) != len(names):
                raise InputError(
                    f"{several[0]} is a list of {len(names)} trajectories, and {what.lower()} is "
                    "not. Give two lists, with an item for each trajectory."
                )
    else:
        given, names = {what: [values] for what, values in given.items()}, [""]

    matrices = {what: _matrices(items, what, names) for what, items in given.items()}
    (first, own), *others = matrices.items()
    for other, theirs in others:
        for name, a, b in zip(names, own, theirs, strict=True):
            if len(a) != len(b):
                where = f" in trajectory {name}" if name else ""
                raise InputError(
                    f"{first} has {len(a)} rows and {other} {len(b)}{where}. Give one each a step."
                )
    for name, matrix in zip(names, own, strict=True):
        if not len(matrix):
            where = f" in trajectory {name}" if name else ""
            raise InputError(f"There is nothing to fit{where}: give at least three rows.")
    if not several and isinstance(inputs, list | tuple) and own[0].shape[1] > len(own[0]):
        warn(
            f"This list is taken as {len(own[0])} rows of {own[0].shape[1]} variables. If its "
            "items are trajectories, give each the shape (n, 1)."
        )

    series, driving = ("The series", "drivers") if feedback else ("targets", "inputs")
    driven = matrices.get(driving, [matrix[:, :0] for matrix in own])
    timed = next((items[-1] for items in given.values() if is_pandas(items[-1])), own[-1])
    items = given[series], given.get(driving, [None] * len(own))
    columns = [column_labels(each[0]) for each in items]
    labels = Labels(columns[0], columns[1], Ending.of(timed), np.ndim(given[series][0]) == 1)
    trajectories = []
    for name, s, d, *frames in zip(names, matrices[series], driven, *items, strict=True):
        filled = np.hstack(list(map(find_filled, frames, columns, (s.shape, d.shape))))
        trajectories.append(Trajectory(s, d, feedback, name, filled if filled.any() else None))
    return TrainingSet.of(trajectories, labels=labels)


def training_set_like(
    roles: Roles, labels: Labels, inputs: Any, targets: Any, drivers: Any
) -> TrainingSet:
    """Check the arguments of `refit`, which must have the columns of an earlier fit."""

    def ordered(values: Any, names: Sequence[Label] | None, what: str) -> Any:
        if is_several(values):
            return [by_name(item, names, what, strict=True) for item in values]
        return by_name(values, names, what, strict=True)

    if roles.feedback:
        call = "refit(series, drivers=...)" if roles.driven else "refit(series)"
        inputs = ordered(inputs, labels.series, "The series")
        drivers = ordered(drivers, labels.drivers, "drivers")
    else:
        call = "refit(inputs, targets)"
        inputs = ordered(inputs, labels.drivers, "inputs")
        targets = ordered(targets, labels.series, "targets")
    if (targets is None, drivers is not None) != (roles.feedback, roles.driven):
        raise InputError(f"To match how this model was fitted, call {call}. Or else call fit.")
    data = training_set(inputs, targets, drivers)
    series, given = ("The series", "drivers") if roles.feedback else ("targets", "inputs")
    for what, found, fitted in (
        (series, data.roles.series, roles.series),
        (given, data.roles.drivers, roles.drivers),
    ):
        if found != fitted:
            raise InputError(
                f"{what} has {found} columns, but the model was fitted on {fitted}. Give the same "
                "ones, or call fit."
            )
    return data


def one_trajectory(
    values: Any, what: str, labels: Sequence[Label] | None, columns: int, *, strict: bool = False
) -> Array:
    """Check an argument of `forecast` or `predict` against the columns that were fitted."""
    if is_several(values) and np.ndim(values[0]) == 2:
        raise InputError(f"{what} is a list of trajectories. Make one call for each of them.")
    return as_matrix(by_name(values, labels, what, strict=strict), what, columns)
