"""The stages of a default search, which `Auto` and the workflow both run in this order:

    profile     `measure_profile` finds what the data are like
    screen      each search lists its candidates, and gives them a cheap first score
    validate    the folds score those that may win, of all the searches together
    combine     the best are fitted to all the rows: one `winner`, or a `recommendation`

A search that is not screened takes all the folds in the second stage, which leaves nothing of it to
validate. With `thorough` that is every search, and with `normal` any that quick fits have narrowed.
"""

from dataclasses import dataclass
from functools import cached_property

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.selection.defaults import defaults
from kernel_ngrc.selection.effort import BUDGETS, Budget, Effort
from kernel_ngrc.selection.endurance import require_endurance
from kernel_ngrc.selection.grid import Space
from kernel_ngrc.selection.members import FINALISTS
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.profile import Profile
from kernel_ngrc.selection.recommendation import Recommendation, baseline_names, recommend, settle
from kernel_ngrc.selection.record import Record, Trial
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.screen import screen
from kernel_ngrc.selection.search import search
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.selection.validation import validate

_CORRELATION_TIMES = 200  # that a shortened fold still spans, so that it sees the whole attractor
_WORTH_SHORTENING = 1.5  # times the budget's rows. A smaller saving is not worth the risk


@dataclass(frozen=True)
class Stages:
    data: TrainingData
    profile: Profile
    scorer: Scorer
    effort: Effort = "normal"
    prune: bool = True

    @property
    def _budget(self) -> Budget | None:
        return BUDGETS.get(self.effort)

    @cached_property
    def _compared(self) -> TrainingData:
        """The data, with the folds on which the candidates are compared.

        Those are shortened for a long, precise series, whose ranking a few thousand rows settle.
        That does not hold under drivers, and a lattice thins its own rows.
        """
        profile, roles = self.profile, self.profile.roles
        if not self._budget or not profile.precise or roles.drivers or roles.lattice:
            return self.data
        rows = max(self._budget.precise_rows, _CORRELATION_TIMES * profile.correlation_time)
        if profile.fold_rows <= _WORTH_SHORTENING * rows:
            return self.data
        return self.data.shortened(rows)

    def screen(self, spaces: list[Space]) -> list[Record]:
        """Start a record for each search. The result for one never depends on the others."""
        records = [Record.of(space) for space in spaces]
        pairs = zip(spaces, records, strict=True)
        unscreened = [record for space, record in pairs if not self._screens(space)]
        self._search_fully(unscreened)
        if self._budget:
            folds = [self._compared.folds[index] for index in self.profile.first_folds]
            others = [record for record in records if record not in unscreened]
            screen(others, folds, self.scorer, self._budget)
        return records

    def _screens(self, space: Space) -> bool:
        return self.effort == "quick" or (self.effort == "normal" and not space.narrowed)

    def validate(self, records: list[Record]) -> None:
        waiting = [record for record in records if not record.validated]
        if self._budget:
            validate(waiting, self._compared, self.profile.first_folds, self.scorer, self._budget)
        require_endurance(records, self._compared, self.scorer, baseline_names(self.data))

    def winner(self, record: Record) -> Estimator:
        """Fit the best stable trial of one search to all the rows, or raise FitError."""
        self._require_a_winner(record)
        assert record.leader
        return record.confirmed[record.leader.index]

    def recommendation(self, records: list[Record]) -> Recommendation:
        """Make the answer of `Auto`. Unless one estimator was asked for, the baselines join."""
        if len(records) > 1 or self.profile.roles.uneven:
            entries = defaults(self.profile.roles).values()
            spaces = [own.space(self.profile, self.data) for own in entries if not own.searched]
            plain = [Record.of(space) for space in spaces]
            self._search_fully(plain)
            records = records + plain
        else:
            self._require_a_winner(records[0])
        return recommend(records, self._compared, self.scorer)

    def _require_a_winner(self, record: Record) -> None:
        """Confirm the best trial. If all that were validated fail, the others get their chance."""

        def confirm_the_best() -> None:
            settle([record], self._compared, lambda ranked: ranked[:1])

        try:
            confirm_the_best()
        except FitError:
            for place, trial in enumerate(record.trials):
                if trial.status == "screened":
                    record.trials[place] = Trial(trial.index, trial.candidate)
            self._search_fully([record])
            confirm_the_best()

    def _search_fully(self, records: list[Record]) -> None:
        def run(record: Record) -> None:
            search(record, self._compared, self.scorer, prune=self.prune, keep=FINALISTS)

        run_each(run, records, [1 + len(record.trials) for record in records])
