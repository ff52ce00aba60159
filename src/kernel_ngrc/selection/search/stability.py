"""Whether a model stays near its training data when it runs free for long."""

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Partition, Split
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.selection.parallel import run_each

_RECORD_STEPS = 30_000  # of the runs through whole records, in all


def _from_the_start(model: Fitted, data: TrainingSet) -> Partition[Split]:
    """Split each trajectory where the model's memory has filled."""
    least = max(model.span, min(model.context, min(data.extent.lengths) // 4))
    return Partition([Split(t, min(least, len(t)), True) for t in data.trajectories])


def whole_records(model: Fitted, data: TrainingSet) -> list[Split]:
    """List a free run through each trajectory, the longest first, for as long as the steps last."""
    runs, left = [], _RECORD_STEPS
    for run in sorted(_from_the_start(model, data).tests, key=lambda run: -run.steps):
        if left > 0:
            runs.append(run.cut(left))
            left -= run.steps
    return runs


def instability(model: Fitted, data: TrainingSet, starts: int = 20, steps: int = 3000) -> str:
    """Describe the first run that leaves the data's range by more than its width, if any does.

    A run has no more steps than there are training rows. Past the data's end, drivers are unknown
    and a drifting series may go anywhere, so their runs stop there. Given several `starts`, a
    driven model must also last through whole records.
    """
    if not data.roles.feedback:
        return ""
    steps = min(steps, sum(data.extent.lengths))
    endless = data.confined
    runs = _from_the_start(model, data)
    if not runs.tests:
        return ""

    def escape(test: Split) -> str:
        path = (
            model.forecast(test.past, test.past.held_drivers(steps)) if endless else model.run(test)
        )
        close = data.envelope.holds(path)
        if close.all():
            return ""
        return f"A free run from row {test.start} left the data after {close.argmin()} steps."

    rows = spread_starts(runs.lengths, data.roles.starts(starts), 1)[0].tolist()
    first, *others = (runs.at(row, steps) for row in rows)
    if data.roles.forced and others:
        others += [run for run in whole_records(model, data) if run.steps > steps]
    # Most unstable models escape from anywhere, and are then spared the other starts.
    return escape(first) or next(filter(None, run_each(escape, others)), "")
