"""skill.npz, in which the `hindcast` step hands a row's scores on to the table and the figure."""

from typing import NamedTuple, Self

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.metrics.skill import Losses
from kernel_ngrc.storage.archive import load_record, save_record
from kernel_ngrc.storage.files import PathLike


class Skill(NamedTuple):
    variables: list[str]
    unit: str  # of a lead
    scores: dict[str, Array]  # each of shape (leads, variables)
    losses: Losses
    climatology: dict[str, Array]  # the same two for that reference, which has no row of its own
    climatology_losses: Losses

    def save(self, path: PathLike) -> None:
        save_record(path, self)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return load_record(path, cls)
