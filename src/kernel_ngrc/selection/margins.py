"""When a score is clearly behind the best one."""

from typing import NamedTuple


class Margin(NamedTuple):
    """With the training mean's score as the unit, a rival scores at most factor * best ** power.

    A power below 1 widens the margin where models are very accurate. There, one more degree or
    another fold moves a score by orders of magnitude, and on noisy data by a few per cent.
    """

    factor: float
    power: float

    def bound(self, best: float, unit: float) -> float:
        if not 0 < best < unit:
            return self.factor * best
        return float(self.factor * unit * (best / unit) ** self.power)


HOPEFUL = Margin(3.0, 0.5)  # of a family that may yet gain from more landmarks or more features
PROMISING = Margin(2.0, 0.8)  # of a kind of model in the screen, to send on more than its best
RIVAL = Margin(1.7, 0.92)  # of one at its full size, on one fold
CLOSE = Margin(1.5, 0.96)  # of one that two folds or more have scored
ENDURING = Margin(9.0, 0.9)  # of a free run through a whole record, where luck counts for much
SUFFICIENT = Margin(3.0, 0.5)  # of a short window that lacks nothing but the help of more rows
MEMBER = 1.5  # a member of `auto` scores at most this many times the best, on all the folds
CONCLUSIVE = 1.2  # and a law that stands alone, at most this many
