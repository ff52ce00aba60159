"""The schedule of each `effort`. No clock is read, so a result repeats on a busy machine."""

from typing import Literal, NamedTuple

Effort = Literal["quick", "normal", "thorough"]


class Rung(NamedTuple):
    """Which families a round of the search takes on from the one before, and how it scores them.

    A kind is the families of one search that share their precision. The best kind sends on so
    many `families`, the second half as many, the third a third, and so on down to one. With the
    data's variance as the unit, none may have scored over `SLACK` * best ** `power`. A power
    below 1 is lenient where models are very accurate. There, a larger model or another fold moves
    a score by orders of magnitude, and on noisy data by a few per cent.
    """

    families: int
    power: float
    flops: float = 0  # that each kind may spend on the neighbours of its best
    landmarks: int | None = None  # of a kernel, in place of its full size


class Schedule(NamedTuple):
    """Successive halving: a cheap screen of every family, and then rungs of fewer and fewer."""

    landmarks: int  # of a kernel in the screen
    starts: int  # of the free runs that score a family there
    ridges: int  # of each family there, spread over its list
    rungs: list[Rung]  # the last takes all the folds, and the others only the first


SLACK = 2.0

# `thorough` has none, and scores every candidate in full.
SCHEDULES: dict[Effort, Schedule] = {
    "quick": Schedule(50, 2, 3, [Rung(3, 0.3, 2e9, landmarks=150), Rung(2, 0.9)]),
    "normal": Schedule(
        100, 4, 5, [Rung(8, 0.0, 4e9, landmarks=250), Rung(3, 0.4, 2e10), Rung(3, 0.9)]
    ),
}
