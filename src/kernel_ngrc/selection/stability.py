"""Whether a model stays near its training data when it runs free for long."""

from collections.abc import Sequence

import numpy as np

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Partition, Split
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.models.fitted import Fitted

_RECORD_STEPS = 30_000  # of the runs through whole records, in all


def _whole_records(tests: Sequence[Split]) -> list[Split]:
    """List a free run through each trajectory, the longest first, for as long as the steps last."""
    runs = []
    left = _RECORD_STEPS
    for run in sorted(tests, key=lambda run: -run.steps):
        if left > 0:
            runs.append(run.cut(left))
            left -= run.steps
    return runs


def instability(model: Fitted, data: TrainingSet, starts: int = 20, steps: int = 3000) -> str:
    """Describe the first run that leaves the data's range by more than its width, if any does.

    A run has no more steps than there are training rows. Past the data's end, drivers are unknown
    and a drifting series may go anywhere, so their runs stop there. A driven model must also last
    through whole records.
    """
    # Each run starts where the model's memory has filled.
    least = max(model.span, min(model.context, min(data.extent.lengths) // 4))
    runs = Partition([Split(t, min(least, len(t)), True) for t in data.trajectories])
    if model.core.steady or not (data.roles.feedback and runs.tests):
        return ""
    steps = min(steps, sum(data.extent.lengths))
    rows = spread_starts(runs.lengths, data.roles.starts(starts), 1)[0]
    batches = [(test, skips, steps) for test, skips in runs.by_test(rows)]
    if not model.batched:  # most unstable models escape from anywhere, and are spared the rest
        batches = [(test, one, steps) for test, skips, _ in batches for one in skips[:, None]]
    if data.roles.forced and len(rows) > 1:
        longer = (run for run in _whole_records(runs.tests) if run.steps > steps)
        batches += [(run, np.zeros(1, np.int64), run.steps) for run in longer]
    for test, skips, length in batches:
        if data.confined:
            endless = test.trajectory.extended(test.trajectory.held_drivers(length))
            test = Split(endless, test.start, True)
        for skip, path in zip(skips.tolist(), model.runs(test, skips, length), strict=True):
            if not (close := data.envelope.holds(path[: test.steps - skip])).all():
                row = test.start + skip
                return f"A free run from row {row} left the data after {close.argmin()} steps."
    return ""
