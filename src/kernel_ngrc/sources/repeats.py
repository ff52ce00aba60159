"""The data of one repeat of a study. They do not depend on how many repeats there are."""

from typing import NamedTuple

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.seeds import repeat_seed
from kernel_ngrc.sources.shape import Shape
from kernel_ngrc.sources.task import Task


class Move(NamedTuple):
    """How a repeat splits a file, which cannot be drawn again."""

    skipped: int = 0  # rows at the start of each trajectory
    test_groups: tuple[str, ...] = ()  # in place of those that are written


def _halving(index: int) -> float:
    """Return that term of 0, 1/2, 1/4, 3/4, 1/8, ..., which stay evenly spread as more are added.

    >>> [_halving(index) for index in range(5)]
    [0.0, 0.5, 0.25, 0.75, 0.125]
    """
    digits = f"{index:b}"
    return int(digits[::-1], 2) / (1 << len(digits))


def moved_split(shape: Shape, repeat: int, least_test: int) -> Move:
    """Hold out later trajectories, or else slide the training rows into the test's first half.

    Their number stays the same, as a learning curve needs. `least_test` rows are left to test.
    """
    names = [rows.name for rows in shape.trajectories]
    if held := [place for place, rows in enumerate(shape.trajectories) if rows.held_out]:
        later = sorted((place + repeat - 1) % len(names) for place in held)
        return Move(test_groups=tuple(names[place] for place in later))
    shortest = min(shape.test_lengths)
    longest = max(shape.test_lengths)
    room = min(shortest // 2, shortest - 2, longest - least_test)
    return Move(skipped=int(_halving(repeat - 1) * (room + 1)))


def repeated_dataset(task: Task, repeat: int, move: Move) -> Dataset:
    """Make the data of a repeat. Those of the first are the task's own."""
    changes: dict[str, object] = {"seed": repeat_seed(task.seed, repeat, "noise")}
    if move.test_groups:
        changes["test_groups"] = list(move.test_groups)
    return task.model_copy(update=changes).dataset(task.source.redrawn(repeat), move.skipped)
