"""A family during validation: what it has scored so far, on which folds and at which ridges."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.kernel import Kernel
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.extended import Extended
from kernel_ngrc.selection.grid import Candidate
from kernel_ngrc.selection.scores import Scorer, score_fits
from kernel_ngrc.selection.search.effort import work
from kernel_ngrc.selection.search.exhaustive import ALL_THE_ROWS, check_on_all_rows
from kernel_ngrc.selection.search.family import Family
from kernel_ngrc.selection.search.stability import instability
from kernel_ngrc.selection.search.trials import Rejection, judge
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import portion

_CLIMBED_RIDGES = 4  # about as many as a climb solves
# A climb goes on towards smaller ridges, and towards larger ones, while a step leaves at most these
# shares of the score. On noisy data a long plateau may lie before the best ridge. In extended
# precision, rounding alone moves a score by more than a tenth.
_GAINS, _EXTENDED_GAINS = (0.995, 1.0), (0.8, 0.8)
_TRIAL_STEPS = 1000  # of the one free run that tests a climb's result. Most escapes take fewer


@dataclass(eq=False)
class Contender:
    """A place is a position in the family's list of trials, whose ridges rise."""

    family: Family
    data: TrainingData
    scorer: Scorer
    start: int  # the place at which its best ridge is expected
    scores: dict[int, dict[int, float]] = field(default_factory=dict)  # by fold, and then by place
    rejections: dict[int, dict[str, Rejection]] = field(
        default_factory=dict
    )  # by place, and by where
    fits: dict[tuple[int, int], SingleFit] = field(default_factory=dict)  # by fold and place
    confirmed: dict[int, Estimator] = field(default_factory=dict)  # by place
    prepared: Sequence[SingleFit | FitError] | None = None

    def __post_init__(self) -> None:
        self.work = self._work_of(self.family.model)  # the flops of scoring it on one fold

    def _work_of(self, model: Estimator) -> float:
        return work(model, self.data.folds[0], min(_CLIMBED_RIDGES, len(self.family.trials)))

    @cached_property
    def structure(self) -> Candidate:
        """The arguments that tell it from the other families of its search."""
        candidate = self.family.trials[0].candidate
        return {name: value for name, value in candidate.items() if name != "ridge"}

    @property
    def extended(self) -> bool:
        return getattr(self.family.model, "precision", None) == "extended"

    def mean(self, place: int, folds: Sequence[int]) -> float:
        """Average a ridge's scores. It is infinite after a rejection, or if a fold is missing."""
        if place in self.rejections:
            return inf
        return sum(self.scores.get(fold, {}).get(place, inf) for fold in folds) / len(folds)

    def best_place(self, folds: Sequence[int]) -> int:
        places = sorted(self.scores.get(folds[0], [self.start]))
        return min(places, key=lambda place: self.mean(place, folds))

    def score(self, folds: Sequence[int]) -> float:
        """Return the mean of its best ridge on those folds."""
        return min((self.mean(p, folds) for p in self.scores.get(folds[0], ())), default=inf)

    def around(self, place: int, reach: int = 1) -> list[int]:
        last = len(self.family.trials) - 1
        return list(range(max(0, place - reach), min(last, place + reach) + 1))

    def wanted_places(self, folds: Sequence[int]) -> list[int]:
        """List the ridges to try next, in search of the best on those folds.

        They continue downhill while the best is the last one tried. If every one so far has failed
        or diverged, they are the next larger ones.
        """
        tried = set.intersection(*(set(self.scores[fold]) for fold in folds)) | set(self.rejections)
        best = self.best_place(folds)
        if self.mean(best, folds) == inf:
            return [place for place in self.around(max(tried), 3) if place > max(tried)]
        larger = [place for place in self.around(best, 2) if place > best and place not in tried]
        smaller = [place for place in self.around(best, 2) if place < best and place not in tried]
        score = self.mean(best, folds)
        to_smaller, to_larger = _EXTENDED_GAINS if self.extended else _GAINS
        if best + 1 in larger and score <= to_larger * self.mean(best - 1, folds):
            return larger
        if best - 1 in smaller and score <= to_smaller * self.mean(best + 1, folds):
            return smaller
        return []

    def climb(self, folds: Sequence[int]) -> None:
        """Find its best ridge on those folds that also passes one long free run."""
        with portion(0, 0.9):
            fits = {fold: self.family.fit(self.data.folds[fold].data) for fold in folds}
        places, first = self.around(self.start), folds[0]
        while True:
            while places:
                for fold in folds:
                    self._score(fits[fold], fold, places)
                places = self.wanted_places(folds)
            best = self.best_place(folds)
            if best in self.rejections:
                return
            training = self.data.folds[first].data
            problem = instability(self.fits[first, best], training, starts=1, steps=_TRIAL_STEPS)
            if not problem:
                return
            for place in range(best + 1):  # a smaller ridge would be no steadier
                self._note(place, f"Fold {first + 1}", Rejection("diverged", problem))
            places = self.wanted_places(folds)

    def visit(self, fold: int, places: list[int]) -> None:
        """Score those ridges on a fold, unless that has been done."""
        known = self.scores.setdefault(fold, {})
        if new := [place for place in places if place not in known]:
            self._score(self.family.fit(self.data.folds[fold].data), fold, new)

    def _score(self, fits: Sequence[SingleFit | FitError], fold: int, places: list[int]) -> None:
        chosen, known = [fits[place] for place in places], self.scores.setdefault(fold, {})
        outcomes = map(judge, score_fits(chosen, self.data.folds[fold], self.scorer))
        for place, fit, outcome in zip(places, chosen, outcomes, strict=True):
            if isinstance(outcome, Rejection):
                known[place] = inf
                self._note(place, f"Fold {fold + 1}", outcome)
            elif isinstance(fit, SingleFit):
                known[place], self.fits[fold, place] = outcome, fit

    def _note(self, place: int, where: str, rejection: Rejection) -> None:
        self.rejections.setdefault(place, {}).setdefault(where, rejection)

    def learn_its_cost(self) -> None:
        """Correct `work` by the rank that an extended fit has reached, which no estimate knows."""
        model, fit = self.family.model, next(iter(self.fits.values()), None)
        basis = fit.core.basis if fit and isinstance(fit.core, LinearReadout) else None
        if isinstance(basis, Extended) and isinstance(model, Kernel):
            self.work = self._work_of(replace(model, landmarks=basis.rank))

    def prepare(self) -> Sequence[SingleFit | FitError]:
        """Build its features on all the rows, which `confirm` needs whatever the ridge."""
        if self.prepared is None:
            self.prepared = self.family.fit(self.data.whole)
        return self.prepared

    def confirm(self, least: int) -> None:
        """Fit it to all the rows, at that place or at the first larger ridge that is stable."""
        with portion(0, 0.7):
            fits, self.prepared = self.prepare(), None
        for place in range(least, len(fits)):
            model = self.family.record.build(self.family.trials[place], **self.family.changes)
            with portion(0.7, 1):
                outcome = check_on_all_rows(model, fits[place], self.data.whole)
            if not isinstance(outcome, Rejection):
                self.confirmed[place], self.start = outcome, place
                return
            self._note(place, ALL_THE_ROWS, outcome)

    def write_down(self) -> None:
        """Enter what it has learned into its trials. Those that missed a fold stay screened out."""
        record, folds = self.family.record, range(len(self.data.folds))
        for place, trial in enumerate(self.family.trials):
            trial.candidate = trial.candidate | self.family.changes
            found = (self.scores.get(fold, {}).get(place, inf) for fold in folds)
            trial.fold_scores = [score for score in found if score < inf]
            if place in self.rejections:
                where = min(self.rejections[place])  # not the first noted, which threads may change
                trial.reject(self.rejections[place][where], where)
            elif len(trial.fold_scores) == len(folds):
                trial.status, trial.reason = "ok", ""
                record.fold_fits |= {(trial.index, fold): self.fits[fold, place] for fold in folds}
                if place in self.confirmed:
                    record.confirmed[trial.index] = self.confirmed[place]
            elif trial.fold_scores:
                trial.reason = "It was behind on the folds that scored it."
