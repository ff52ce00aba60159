"""The closed loop of a driven analogue forecast, which looks up a nearest window at every step."""

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.storage.compiled import compiled

TIE = -1  # in place of an index, where two windows are equally near

_AS_NEAR = 1 + 1e-12  # times a squared distance, within which rounding could decide


@compiled
def _nearest(centres: Array, window: Array) -> int:
    """Find the nearest of centres that are sorted by their first entry, or return TIE.

    The search spreads from the window's own first entry, until that entry alone is too far.
    """
    above = np.searchsorted(centres[:, 0], window[0])
    below, least, second, found = above - 1, np.inf, np.inf, TIE
    while below >= 0 or above < len(centres):
        gap_below = window[0] - centres[below, 0] if below >= 0 else np.inf
        gap_above = centres[above, 0] - window[0] if above < len(centres) else np.inf
        if not min(gap_below, gap_above) ** 2 <= _AS_NEAR * least:
            break
        if above == len(centres) or gap_below < gap_above:
            index, below = below, below - 1
        else:
            index, above = above, above + 1
        distance = 0.0
        for k in range(len(window)):
            distance += (centres[index, k] - window[k]) ** 2
        if distance < least:
            least, second, found = distance, least, index
        else:
            second = min(second, distance)
    return TIE if second <= _AS_NEAR * least else int(found)


@compiled
def follow(
    centres: Array,
    sequels: Array,
    lags: Indices,
    columns: Indices,
    inputs: Array,
    first: int,
    matches: Indices,
) -> int:
    """From row `first` of `inputs` on, note each row's match, and feed its sequel into the next.

    It returns the row at which it stopped: the last one, or one whose match is a tie.
    """
    window = np.empty(len(lags))
    for t in range(first, len(inputs) - 1):
        for k in range(len(window)):
            window[k] = inputs[t - lags[k], columns[k]]
        matches[t] = _nearest(centres, window)
        if matches[t] == TIE:
            return t
        for i in range(sequels.shape[1]):
            inputs[t + 1, i] = sequels[matches[t], i]
    return len(inputs) - 1
