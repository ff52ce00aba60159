"""Whether a model stays near its training data when it runs free for long."""

import numpy as np

from kernel_ngrc.data.patterns import near
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Partition, Split
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.metrics.valid_time import spread_starts

_STARTS = 20
_STEPS = 3000  # of a run, or as many as there are training rows if that is fewer


def instability(model: Fitted, data: TrainingSet) -> str:
    """What became of the first run that left the data's range by more than its width, if any did.

    Past the data's end, drivers are unknown and a drifting series may go anywhere. Their runs stop
    there.
    """
    if not data.roles.feedback:
        return ""
    values, steps = np.concatenate(data.paths), min(_STEPS, sum(data.extent.lengths))
    endless = data.confined
    # A run starts where the model's memory has filled.
    least = max(model.span, min(model.context, min(data.extent.lengths) // 4))
    runs = Partition([Split(t, min(least, len(t)), True) for t in data.trajectories])
    for start in (
        spread_starts(runs.lengths, data.roles.starts(_STARTS), 1)[0] if runs.tests else []
    ):
        test = runs.at(start, steps)
        path = model.forecast(test.past, np.empty((steps, 0))) if endless else model.run(test)
        if not (close := near(values, path)).all():
            return f"A free run from row {test.start} left the data after {close.argmin()} steps."
    return ""
