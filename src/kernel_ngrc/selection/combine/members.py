"""Which of the validated models answer as `auto`, and which wait in reserve."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest

from kernel_ngrc.estimators import Estimator
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.selection.grid import families
from kernel_ngrc.selection.margins import CONCLUSIVE, MEMBER
from kernel_ngrc.selection.search.effort import kernel_work, work
from kernel_ngrc.selection.search.trials import Record, Trial
from kernel_ngrc.selection.training_data import Fold, TrainingData

FINALISTS = 4  # the best families of each search, among which the members are chosen
_MEMBERS, _RESERVES = 6, 2  # at most
_RESERVE_LANDMARKS = 600  # a reserve is cheap up to the work of a kernel with so many
_HEAD_START = 2  # the places by which models of the change lead, on a series that drifts


@dataclass(frozen=True)
class Finalist:
    """The best trial of one family."""

    record: Record
    trial: Trial

    @property
    def score(self) -> float:
        return self.trial.score

    @cached_property
    def model(self) -> Estimator:
        """Its estimator, not fitted."""
        return self.record.build(self.trial)

    @property
    def confirmed(self) -> Estimator | None:
        """Its estimator fitted to all the rows, once that has proved stable."""
        return self.record.confirmed.get(self.trial.index)

    def on_fold(self, data: TrainingData, fold: int) -> SingleFit:
        """Return its fit to a fold, which validation has often left."""
        if (key := (self.trial.index, fold)) not in self.record.fold_fits:
            self.record.fold_fits[key] = self.model.single_fit(data.folds[fold].data)
        return self.record.fold_fits[key]

    def describe(self) -> dict[str, object]:
        arguments = self.record.arguments(self.trial)
        return {"estimator": self.model.name, "arguments": arguments, "score": self.score}


def rank(records: list[Record], baselines: list[str]) -> list[Finalist]:
    """List the best families of each search, best first.

    A family that two searches found counts once, and in a tie as the baseline.
    """
    finalists = []
    for record in records:
        trials = record.ranking()
        best_families = families([trial.candidate for trial in trials])[:FINALISTS]
        finalists += [Finalist(record, trials[family[0]]) for family in best_families]
    finalists.sort(key=lambda finalist: (finalist.score, finalist.record.name not in baselines))
    named = [{"name": finalist.model.name} | finalist.model.get_params() for finalist in finalists]
    return [finalists[family[0]] for family in families(named)]


def pick_members(ranked: list[Finalist], confined: bool) -> list[Finalist]:
    """Take the best and its close rivals: luck flatters the best score more than their median.

    Models of the level and of the change take turns. They fail in different ways, and validation
    seldom holds the shift of level that would tell them apart. Unless the series is `confined` to
    its range, those of the change start ahead.

    A law that has left nothing but white noise stands alone. That noise hides its lead in
    validation, and a median with rougher models would only dilute it.
    """
    for finalist in ranked:
        close = finalist.score <= CONCLUSIVE * ranked[0].score
        if close and finalist.confirmed is not None and finalist.confirmed.fitted_.core.conclusive:
            return [finalist]
    rivals = [finalist for finalist in ranked if finalist.score <= MEMBER * ranked[0].score]
    levels = [rival for rival in rivals if not rival.model.difference]
    changes = [rival for rival in rivals if rival.model.difference]
    ahead = 0 if confined else _HEAD_START
    turns = chain.from_iterable(zip_longest(levels, changes[ahead:]))
    order = changes[:ahead] + [turn for turn in turns if turn is not None]
    return sorted(order[:_MEMBERS], key=ranked.index)


def pick_reserves(ranked: list[Finalist], members: list[Finalist], fold: Fold) -> list[Finalist]:
    """Take two runners-up, and then the plain baselines, which have no hyperparameters.

    Runners-up seldom answer, so cheap ones are preferred, and among those the best of each search.
    """
    rest = [finalist for finalist in ranked if finalist not in members]
    plain = [finalist for finalist in rest if not finalist.trial.candidate]
    others = [finalist for finalist in rest if finalist.trial.candidate]
    most_work = kernel_work(_RESERVE_LANDMARKS, fold, 1)
    others.sort(key=lambda other: work(other.model, fold, 1) > most_work)
    best: dict[Record, Finalist] = {}
    for finalist in others:
        best.setdefault(finalist.record, finalist)
    others.sort(key=lambda other: best[other.record] is not other)
    return others[:_RESERVES] + plain
