"""The order of a search's stages, for `Auto`, the workflow's rules and studies alike.

    prepare     the data are repaired, and `measure_profile` finds what they are like
    screen      each search lists its candidates, and gives them a cheap first score
    validate    the folds score those that may win, of all the searches together
    combine     the best are fitted to all the rows: one winner, or a recommendation

A search that is not screened takes all the folds in the second stage, which leaves nothing of it to
validate. With `thorough` that is every search, and with `normal` any that quick fits have narrowed.
A caller that has the results of a stage already, as a job has, gives them to the `Conductor`.
"""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from kernel_ngrc.cleaning.repair import Repair, repaired
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.models.repaired import Repaired, behind
from kernel_ngrc.selection.combine.endurance import require_endurance
from kernel_ngrc.selection.combine.members import FINALISTS
from kernel_ngrc.selection.combine.recommendation import (
    Recommendation,
    baseline_names,
    recommend,
    settle,
)
from kernel_ngrc.selection.defaults import defaults
from kernel_ngrc.selection.grid import Space
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.profile.measure import Profile, measure_profile
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.effort import BUDGETS, Budget, Effort
from kernel_ngrc.selection.search.exhaustive import search
from kernel_ngrc.selection.search.screen import screen
from kernel_ngrc.selection.search.trials import Record, Trial
from kernel_ngrc.selection.search.validation import validate
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion

_CORRELATION_TIMES = 200  # that a shortened fold still spans, so that it sees the whole attractor
_WORTH_SHORTENING = 1.5  # times the budget's rows. A smaller saving is not worth the risk

Searches = Mapping[str, Callable[[Profile, TrainingData], Space]]  # each lists its candidates


class Prepared(NamedTuple):
    data: TrainingData
    repair: Repair | None
    profile: Profile


def prepare(data: TrainingData, repair: bool) -> Prepared:
    done = None
    with portion(0, 0.04):
        if repair:
            whole, done = repaired(data.whole)
            data = TrainingData.cut_into(whole, data.pieces)
        return Prepared(data, done, measure_profile(data))


@dataclass(frozen=True)
class Conductor:
    prepared: Prepared
    scorer: Scorer
    effort: Effort = "normal"
    prune: bool = True
    screens: dict[str, Record] = field(default_factory=dict)  # those that are done, by name
    announce: Callable[[str], None] = lambda stage: None

    def conduct(
        self, searches: Searches, combined: bool
    ) -> tuple[list[Record], Recommendation | Estimator | FitError]:
        """Find the winner of one search or, if they are `combined`, the answer of `Auto`."""
        screened = 0.85 if self.effort == "thorough" else 0.3  # of the work, by the screen's end
        with self._stage("Screening", 0.04, screened):
            records = self.screen(searches)
        with self._stage("Validating", screened, 0.85):
            self._validate(records)
        with self._stage("Combining", 0.85, 1):
            try:
                return records, self._recommend(records) if combined else self._winner(*records)
            except FitError as error:
                return records, error

    def screen(self, searches: Searches) -> list[Record]:
        """Return a copy of each search's screen. The result for one never depends on the others."""
        data, _, profile = self.prepared
        with portion(0, 0.05):
            spaces = {
                n: lists(profile, data) for n, lists in searches.items() if n not in self.screens
            }
        self.screens.update({name: Record.of(space) for name, space in spaces.items()})
        screened = [name for name, space in spaces.items() if self._screens(space)]
        with portion(0.05, 1):
            self._search_fully([self.screens[name] for name in spaces if name not in screened])
            if self._budget:
                folds = [self._compared.folds[index] for index in profile.first_folds]
                screen([self.screens[name] for name in screened], folds, self.scorer, self._budget)
        return [self.screens[name].copy() for name in searches]

    def _stage(self, name: str, start: float, stop: float) -> AbstractContextManager[None]:
        self.announce(name)
        return portion(start, stop)

    @property
    def _budget(self) -> Budget | None:
        return BUDGETS.get(self.effort)

    @cached_property
    def _compared(self) -> TrainingData:
        """The data, with the folds on which the candidates are compared.

        Those are shortened for a long, precise series, whose ranking a few thousand rows settle.
        That does not hold under drivers, and a lattice thins its rows by itself.
        """
        data, _, profile = self.prepared
        if (
            not self._budget
            or not profile.precise
            or profile.roles.drivers
            or profile.roles.lattice
        ):
            return data
        rows = max(self._budget.precise_rows, _CORRELATION_TIMES * profile.correlation_time)
        return data if profile.fold_rows <= _WORTH_SHORTENING * rows else data.shortened(rows)

    def _screens(self, space: Space) -> bool:
        return self.effort == "quick" or (self.effort == "normal" and not space.narrowed)

    def _validate(self, records: list[Record]) -> None:
        waiting, data = [record for record in records if not record.validated], self._compared
        if self._budget:
            validate(waiting, data, self.prepared.profile.first_folds, self.scorer, self._budget)
        require_endurance(records, data, self.scorer, baseline_names(data))

    def _recommend(self, records: list[Record]) -> Recommendation:
        """Make the answer of `Auto`. Unless one estimator was asked for, the baselines join."""
        data, repair, profile = self.prepared
        plain = []
        if len(records) > 1 or profile.roles.uneven:
            entries = [entry for entry in defaults(profile.roles).values() if not entry.searched]
            plain = [Record.of(entry.space(profile, data)) for entry in entries]
            self._search_fully(plain)
        else:
            self._winner(records[0])
        found = recommend(records + plain, self._compared, self.scorer)
        if repair:  # the errors were measured in its units
            spread = found.findings.spread._replace(relative=repair.relative)
            found = Recommendation(
                Repaired(found.fitted, repair), found.findings._replace(spread=spread)
            )
        return found

    def _winner(self, record: Record) -> Estimator:
        """Fit the best stable trial to all the rows. If all fail, the others get their chance."""
        try:
            (best, *_) = settle([record], self._compared, lambda ranked: ranked[:1])
        except FitError:
            for place, trial in enumerate(record.trials):
                if trial.status == "screened":
                    record.trials[place] = Trial(trial.index, trial.candidate)
            self._search_fully([record])
            (best, *_) = settle([record], self._compared, lambda ranked: ranked[:1])
        winner = copy(record.confirmed[best.trial.index])
        winner.fitted_ = behind(self.prepared.repair, winner.fitted_)
        return winner

    def _search_fully(self, records: list[Record]) -> None:
        def run(record: Record) -> None:
            search(record, self._compared, self.scorer, prune=self.prune, keep=FINALISTS)

        run_each(run, records, [1 + len(record.trials) for record in records])
