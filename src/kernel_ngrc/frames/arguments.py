"""The door through which callers' data enter: arrays, DataFrames, and lists of either."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, array_like, as_matrix, bridge
from kernel_ngrc.data.labels import Ending, Label, Labels, column_labels, find_filled, is_pandas
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles, Trajectory, find_parameters
from kernel_ngrc.data.uneven import median_step, numeric_clock, shared
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.frames.categories import learn_words, recall_words
from kernel_ngrc.frames.constant_drivers import for_each, is_setting, repeated
from kernel_ngrc.frames.indexes import local_days, panel_member, panel_rows, plain_times, time_index
from kernel_ngrc.frames.timeline import Spacing, Timeline
from kernel_ngrc.frames.xarrays import as_table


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
    counts, places = Counter(given), {name: place for place, name in enumerate(given)}
    for name in wanted:
        if counts[name] != 1:
            raise InputError(
                f"{what} has {'more than one' if name in given else 'no'} column '{name}'. It has "
                f"{', '.join(given)}, and needs {', '.join(wanted)}. Add or rename the column."
            )
    return values.iloc[:, [places[name] for name in wanted]]


def _matrices(items: Sequence[Any], what: str, names: list[str], gaps: bool) -> list[Array]:
    """Make a matrix of each trajectory, all with the first one's columns."""
    labels, matrices = column_labels(items[0]), list[Array]()
    for item, name in zip(items, names, strict=True):
        where = f"{what} of trajectory {name}" if name else what
        matrices.append(as_matrix(by_name(item, labels, where, strict=True), where, gaps=gaps))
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


def _by_trajectory(given: dict[str, Any]) -> tuple[dict[str, list[Any]], list[str]]:
    """Turn each argument into a list with an item for each trajectory, and name those."""
    if several := [what for what, values in given.items() if is_several(values)]:
        names = _names(given[several[0]])
        for what, values in given.items():
            if not isinstance(values, list | tuple) or len(values) != len(names):
                raise InputError(
                    f"{several[0]} is a list of {len(names)} trajectories, and {what.lower()} is "
                    "not. Give two lists, with an item for each trajectory."
                )
        return given, names
    for what, values in given.items():
        if panel := panel_rows(values, what):
            return {
                name: _members_like(argument, values, panel, name)
                for name, argument in given.items()
            }, list(panel)
    return {what: [values] for what, values in given.items()}, [""]


def _members_like(values: Any, lead: Any, panel: dict[str, Any], what: str) -> list[Any]:
    """Part an argument as the `lead` argument's panel is: by its own index, or else by position."""
    if is_pandas(values) and values.index.nlevels > 1 and not values.index.equals(lead.index):
        its_panel = panel_rows(values, what)
        if panel.keys() <= its_panel.keys():
            return [panel_member(values, name, its_panel[name]) for name in panel]
    if np.ndim(values) == 0 or len(values) != len(lead):
        raise InputError(
            f"{what} does not have the {len(lead)} rows of the panel. Give it its index."
        )
    return [panel_member(values, name, rows) for name, rows in panel.items()]


class _Argument(NamedTuple):
    """One trajectory's part of an argument of `fit`."""

    what: str
    given: Any
    matrix: Array
    labels: list[Label] | None


def _on_one_clock(
    arguments: list[_Argument], name: str, feedback: bool, spacing: Spacing
) -> tuple[Trajectory, Timeline, Ending]:
    """Make a trajectory of the series or the targets, and of any drivers or inputs after them.

    The first argument that has times says where all the rows lie. Gaps are filled only where the
    series is fed back, and only there is it a mistake for the other to have other times.
    """
    framed = [argument for argument in arguments if is_pandas(argument.given)]
    dated = [argument for argument in framed if time_index(argument.given.index) is not None]
    lead = [*dated, *framed, *arguments][0]
    where = f" of trajectory {name}" if name else ""
    if not feedback:
        spacing = "even"
    timeline = Timeline.of(lead.given, lead.matrix, lead.what + where, feedback, spacing=spacing)
    matrices, masks = [], []
    for argument in arguments:
        what = argument.what + where if feedback else ""
        arranged = timeline.alongside(argument.matrix, argument.given, what)
        if arranged is None:
            first, other = arguments if feedback else arguments[::-1]
            raise InputError(
                f"{first.what} has {len(first.matrix)} rows and {other.what} {len(other.matrix)}"
                f"{f' in trajectory {name}' if name else ''}. Give one each a step."
            )
        values, absent = arranged
        matrices.append(values)
        masks.append(absent[:, None] | np.isnan(values))
        bridge(values, np.isnan(values), argument.what + where)
        marks = find_filled(argument.given, argument.labels, argument.matrix.shape)
        if marks.any() and (moved := timeline.alongside(marks.astype(float), argument.given)):
            masks[-1] |= moved[0] > 0
    if not timeline.length:
        where = f" in trajectory {name}" if name else ""
        raise InputError(f"There is nothing to fit{where}: give at least three rows.")
    series, drivers = [*matrices, matrices[0][:, :0]][:2]
    filled = np.hstack(masks)
    trajectory = Trajectory(series, drivers, feedback, name, filled if filled.any() else None)
    trajectory = replace(trajectory, dates=local_days(timeline.index))
    return trajectory, timeline, timeline.ending(lead.given)


def _with_clocks(
    trajectories: Sequence[Trajectory], timelines: Sequence[Timeline], spacing: Spacing
) -> list[Trajectory]:
    """Give the trajectories their times, if all have some or the model must count their rows."""
    clocks = [clock for timeline in timelines if (clock := timeline.clock())]
    if len(clocks) < len(trajectories):
        if spacing != "any":
            return list(trajectories)
        clocks = [numeric_clock(trajectory.times(), even=True) for trajectory in trajectories]
    if spacing == "any" and not np.allclose(
        [clock.step / clocks[0].step for clock in clocks], 1, 0.1
    ):
        clocks[0] = replace(clocks[0], uneven=True)
    return [replace(t, clock=clock) for t, clock in zip(trajectories, shared(clocks), strict=True)]


def _last_ending(
    trajectories: Sequence[Trajectory], timelines: Sequence[Timeline], endings: Sequence[Ending]
) -> Ending:
    """Find how the last trajectory goes on, and warn if even ones do not share their step."""
    if trajectories[0].roles.uneven:
        return endings[-1].with_step(
            median_step([plain_times(timeline.index) for timeline in timelines])
        )
    last = f"trajectory {trajectories[-1].name}"
    for trajectory, ending in zip(trajectories, endings, strict=True):
        if check_step(ending, f"Trajectory {trajectory.name}", endings[-1], last):
            break
    return endings[-1]


def _spelt_out(drivers: Any, series: Any) -> Any:
    """Give a row for each of the series' to drivers that are one value each."""
    if is_several(series):
        return for_each(drivers, series)
    return repeated(drivers, len(series)) if is_setting(drivers) and np.ndim(series) else drivers


def training_set(
    inputs: Any, targets: Any, drivers: Any, spacing: Spacing = "even", gaps: bool = False
) -> TrainingSet:
    """Check the arguments of `fit`, and turn them into trajectories. `gaps` are NaN in a series."""
    if targets is not None and drivers is not None:
        raise InputError(
            "Give `targets` or `drivers`, not both. fit(series, drivers=u) feeds the series back, "
            "and fit(inputs, targets) feeds nothing back."
        )
    feedback = targets is None
    (inputs, grid), (targets, other), (drivers, third) = (
        as_table(values, what)
        for values, what in ((inputs, "The series"), (targets, "targets"), (drivers, "drivers"))
    )
    if other or third or (grid and not feedback):
        raise InputError(
            "Only a series that is fed back may be maps. Stack the others into columns."
        )
    series, driving = ("The series", "drivers") if feedback else ("targets", "inputs")
    given = {series: inputs} if feedback else {driving: inputs, series: targets}
    if drivers is not None:
        given[driving] = _spelt_out(drivers, array_like(inputs))
    items, names = _by_trajectory({what: array_like(values) for what, values in given.items()})
    if driving in items:
        items[driving] = learn_words(items[driving])

    columns = {what: column_labels(parts[0]) for what, parts in items.items()}
    matrices = {
        what: _matrices(parts, what, names, gaps and what == series)
        for what, parts in items.items()
    }
    rows, width = next(iter(matrices.values()))[0].shape
    if isinstance(inputs, list | tuple) and not is_several(inputs) and width > rows > 0:
        warn(
            f"This list is taken as {rows} rows of {width} variables. If its items are "
            "trajectories, give each the shape (n, 1)."
        )
    made = []
    for index, name in enumerate(names):
        arguments = [
            _Argument(what, items[what][index], matrices[what][index], columns[what])
            for what in (series, driving)
            if what in items
        ]
        made.append(_on_one_clock(arguments, name, feedback, spacing))
    untimed, timelines, endings = zip(*made, strict=True)
    trajectories = _with_clocks(untimed, timelines, spacing)
    if feedback and (
        parameters := find_parameters([trajectory.drivers for trajectory in trajectories])
    ):
        trajectories = [replace(trajectory, parameters=parameters) for trajectory in trajectories]
    ending = _last_ending(trajectories, timelines, endings)
    flat = np.ndim(items[series][0]) == 1
    labels = Labels(None if grid else columns[series], columns.get(driving), ending, flat, grid)
    return TrainingSet.of(trajectories, labels=labels)


def check_step(ending: Ending, what: str, like: Ending, theirs: str) -> bool:
    """Warn if two sets of rows have different steps, and tell whether they do."""
    if differs := ending.differs_in_step(like):
        warn(
            f"{what} has a step of {ending.step_in_words}, and {theirs} one of "
            f"{like.step_in_words}. A model knows only one step: resample the data."
        )
    return differs


def training_set_like(
    roles: Roles, labels: Labels, inputs: Any, targets: Any, drivers: Any, spacing: Spacing
) -> TrainingSet:
    """Check the arguments of `refit`, which must have the columns of an earlier fit."""

    def ordered(values: Any, names: Sequence[Label] | None, what: str) -> Any:
        if is_several(values):
            return [by_name(recall_words(part, names), names, what, strict=True) for part in values]
        return by_name(recall_words(values, names), names, what, strict=True)

    inputs = as_table(inputs, "The series", labels.grid)[0]
    targets, drivers = as_table(targets, "targets")[0], as_table(drivers, "drivers")[0]
    if roles.feedback:
        call = "refit(series, drivers=...)" if roles.driven else "refit(series)"
        inputs = ordered(inputs, labels.series, "The series")
        drivers = ordered(_spelt_out(drivers, inputs), labels.drivers, "drivers")
    else:
        call = "refit(inputs, targets)"
        inputs = ordered(inputs, labels.drivers, "inputs")
        targets = ordered(targets, labels.series, "targets")
    if (targets is None, drivers is not None) != (roles.feedback, roles.driven):
        raise InputError(f"To match how this model was fitted, call {call}. Or else call fit.")
    data = training_set(inputs, targets, drivers, spacing)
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
    kept = [replace(trajectory, parameters=roles.parameters) for trajectory in data.trajectories]
    same = data.labels._replace(grid=labels.grid, weights=labels.weights)
    if labels.grid:
        same = same._replace(series=None)
    return replace(data, trajectories=kept, labels=same)


def one_trajectory(
    values: Any,
    what: str,
    labels: Sequence[Label] | None,
    columns: int,
    *,
    strict: bool = False,
    gaps: bool = False,
) -> Array:
    """Check an argument of `forecast` or `predict` against the columns that were fitted."""
    if is_several(values) and np.ndim(values[0]) == 2:
        raise InputError(f"{what} is a list of trajectories. Make one call for each of them.")
    numbers = recall_words(array_like(as_table(values, what)[0]), labels)
    return as_matrix(by_name(numbers, labels, what, strict=strict), what, columns, gaps)
