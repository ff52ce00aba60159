"""Whether a model stays near its training data when it runs free for long."""

import numpy as np

from kernel_ngrc.data.patterns import near
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Partition, Split
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.selection.parallel import run_each


def instability(model: Fitted, data: TrainingSet, starts: int = 20, steps: int = 3000) -> str:
    """Describe the first run that leaves the data's range by more than its width, if any does.

    A run has no more steps than there are training rows. Past the data's end, drivers are unknown
    and a drifting series may go anywhere, so their runs stop there.
    """
    if not data.roles.feedback:
        return ""
    values, steps = np.concatenate(data.paths), min(steps, sum(data.extent.lengths))
    endless = data.confined
    # A run starts where the model's memory has filled.
    least = max(model.span, min(model.context, min(data.extent.lengths) // 4))
    runs = Partition([Split(t, min(least, len(t)), True) for t in data.trajectories])
    if not runs.tests:
        return ""

    def escape(start: int) -> str:
        test = runs.at(start, steps)
        path = model.forecast(test.past, np.empty((steps, 0))) if endless else model.run(test)
        close = near(values, path)
        if close.all():
            return ""
        return f"A free run from row {test.start} left the data after {close.argmin()} steps."

    first, *others = spread_starts(runs.lengths, data.roles.starts(starts), 1)[0].tolist()
    # Most unstable models escape from anywhere, and are then spared the other starts.
    return escape(first) or next(filter(None, run_each(escape, others)), "")
