"""The seeds of a study's repeats."""

from typing import Any, Literal, get_args

import numpy as np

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
