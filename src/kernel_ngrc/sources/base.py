"""What every kind of source gives."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, get_args

import numpy as np

from kernel_ngrc.data.space import Lattice
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.readers.options import TrainingRows
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.schema import Section

# The seeds of a study's repeats.


Purpose = Literal["source", "noise", "model"]


def repeat_seed(seed: Any, repeat: int, purpose: Purpose) -> int:
    """Derive the seed of a repeat from the one that is written, which the first repeat keeps.

    Each purpose has its own stream, so a model's noise never equals that of its data. A seed that
    is no whole number, such as None, would not repeat, and counts as 0.
    """
    if not isinstance(seed, int) or seed < 0:
        seed = 0
    if repeat == 1:
        return int(seed)
    entropy = [seed, repeat, get_args(Purpose).index(purpose)]
    return int(np.random.SeedSequence(entropy).generate_state(1)[0]) // 2  # fits a signed int32


USUAL_TRAIN = 0.8  # of each trajectory


class Source(Section, ABC):
    paired: ClassVar[tuple[list[str], list[str]] | None] = None  # default inputs and targets

    @abstractmethod
    def record(self) -> list[Recording]:
        """Simulate or read the data of each trajectory."""

    @property
    def redraws(self) -> bool:
        """Whether each repeat of a study gives other data."""
        return False

    @property
    def stochastic(self) -> bool:
        """Whether chance moves it. It then has no Lyapunov exponents of its own."""
        return False

    def redrawn(self, repeat: int) -> list[Recording]:
        """Give the data of that repeat. Those of the first are the ones that are written."""
        return self.record()

    def changed(self, **keys: Any) -> Self:
        return self.model_validate(self.model_dump(by_alias=True) | keys)

    def preview(self) -> list[Recording] | None:
        """Give recordings of the right names and lengths to check the config, if that is cheap."""
        return None

    def expect(self, columns: list[str], training: TrainingRows) -> None:
        """Hear which columns will be asked for and which rows train, to read the data by those."""

    @property
    def lattice(self) -> Lattice | None:
        """The lattice of all its columns, if they are sites."""
        return None

    @property
    def varied(self) -> list[str]:
        """The parameters that take several values. Each is a column, and a driver."""
        return []

    def files(self) -> list[Path]:
        """Return the user's files on which the data depend."""
        return []

    def true_law(self) -> dict[str, Any]:
        """Give its `equations`, and the `form` that says what those give, if it has any."""
        return {}

    def lyapunov(self) -> float | None:
        """Estimate the largest Lyapunov exponent per time unit, if that can show chaos."""
        return None

    def default_train(self, rows: int) -> int:
        return int(rows * USUAL_TRAIN)


def blank(rows: int, names: list[str], **rest: Any) -> Recording:
    """Make a preview of that size, which takes no memory."""
    timeline = Timeline(np.broadcast_to(0, rows))
    return Recording(np.broadcast_to(0.0, (rows, len(names))), names, timeline, **rest)


def trajectory_names(count: int) -> list[str]:
    """Number trajectories that have no names of their own. A single one stays nameless."""
    return [str(index + 1) for index in range(count)] if count > 1 else [""]
