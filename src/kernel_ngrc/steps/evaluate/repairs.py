"""What a model put right in a system's data, in words."""

from collections.abc import Sequence

from kernel_ngrc.cleaning.flaws import Flaw, Subject, describe
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.models.fitted import Fitted

_NO_REPAIR = "To take the data as they are, set `selection: {repair: false}`."


def describe_repairs(
    data: Dataset,
    model: Fitted,
    trained_on: Sequence[TimedSplit],
    later: dict[TimedSplit, Sequence[Flaw]],
) -> list[str]:
    """Write notes on the flaws of the records that a model was `trained_on`, and on `later` ones.

    A flaw that was found several times counts once.
    """
    found = [(trained_on[flaw.trajectory], flaw) for flaw in model.flaws]
    found += [(record, flaw) for record, flaws in later.items() for flaw in flaws]
    distinct: dict[tuple[object, ...], Flaw] = {}
    for record, flaw in found:
        placed = flaw._replace(trajectory=data.splits.index(record))
        distinct.setdefault(placed.place, placed)
    if not distinct:
        return []
    several = len(data.splits) > 1
    subjects = [
        Subject.of(split.trajectory.name if several else "", split.clock.labels())
        for split in data.splits
    ]
    return [
        f"{note} {_NO_REPAIR}" for note in describe(list(distinct.values()), subjects, data.names)
    ]
