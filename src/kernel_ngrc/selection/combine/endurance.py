"""Free runs through whole driven records, which are often far longer than a fold's validation.

A small bias that no validation run shows can add up over a record, as in a position whose speed
is slightly wrong.
"""

from math import inf

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.splits import Split
from kernel_ngrc.errors import FitError
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.selection.combine.members import Finalist, rank
from kernel_ngrc.selection.margins import ENDURING, MEMBER
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.exhaustive import confirm
from kernel_ngrc.selection.search.stability import whole_records
from kernel_ngrc.selection.search.trials import Record, Rejection, Trial
from kernel_ngrc.selection.training_data import TrainingData

_MUCH_LONGER = 4  # than the runs of validation. A shorter record would show nothing new


def _error(fit: Fitted, data: TrainingData) -> float:
    """Score free runs through the records by their standardised MSE, or infinity if one is lost."""
    scale = data.whole.series.scaler("standard").scale

    def squares(run: Split) -> Array:
        return (((fit.run(run) - run.rest.series) / scale) ** 2)[run.rest.measured]

    with np.errstate(over="ignore", invalid="ignore"):
        found = np.concatenate([squares(run) for run in whole_records(fit, data.whole)])
        return float(np.nan_to_num(found.mean(), nan=inf, posinf=inf)) if found.size else 0.0


def require_endurance(
    records: list[Record], data: TrainingData, scorer: Scorer, baselines: list[str]
) -> None:
    """Reject the finalists that fall clearly behind over whole records, until none does.

    Each runs as it was fitted to the last fold, so a long record is mostly new to it. One that
    would be a member has a second chance as it would answer, fitted to all the rows. A caller who
    sets the horizon has said that longer runs do not matter.
    """
    validated = spread_starts(data.folds[-1].lengths, scorer.starts)[1]
    longest = max(data.whole.extent.lengths)
    if not data.whole.roles.forced or scorer.horizon or longest < _MUCH_LONGER * validated:
        return

    def on_last_fold(finalist: Finalist) -> float:
        try:
            return _error(finalist.on_fold(data, len(data.folds) - 1), data)
        except FitError:
            return inf

    def on_all_rows(finalist: Finalist) -> float:
        if finalist.confirmed is None:
            confirm(finalist.record, finalist.trial, data.whole)
        return inf if finalist.confirmed is None else _error(finalist.confirmed.fitted_, data)

    errors: dict[Trial, float] = {}
    while True:
        finalists = [one for one in rank(records, baselines) if one.trial.candidate]
        new = [finalist for finalist in finalists if finalist.trial not in errors]
        if not new:
            return
        errors |= zip((one.trial for one in new), run_each(on_last_fold, new), strict=True)
        # A baseline sets no standard: an analogue replays a record that repeats itself.
        learned = [
            finalist for finalist in finalists if finalist.record.name not in baselines
        ] or finalists
        bound = ENDURING.bound(min(errors[one.trial] for one in learned), unit=1.0)
        most_for_a_member = MEMBER * finalists[0].score
        for finalist in finalists:
            if errors[finalist.trial] > bound and finalist.score <= most_for_a_member:
                errors[finalist.trial] = on_all_rows(finalist)
            if errors[finalist.trial] > bound:
                rejection = Rejection("diverged", "It drifted much further than the best did.")
                finalist.trial.reject(rejection, "Whole records")
