"""Candidates that differ only in their ridge. They share their features, so are scored together.

Their trials hold the scores, so nothing is scored twice. Every score comes from the very solver
that training uses.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, isfinite
from typing import Self

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.direct import CalendarNGRC
from kernel_ngrc.estimators.kernel import Kernel
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.selection.grid import Candidate, families
from kernel_ngrc.selection.scores import Scorer, score_fits
from kernel_ngrc.selection.search.stability import instability
from kernel_ngrc.selection.search.trials import Record, Trial
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.solvers.progress import step

_OVERHEAD = 1e8  # the flops that would take as long as Python does around a fit and its scores
_CHEAP = 8e8  # flops


@dataclass(eq=False)
class Family:
    record: Record
    trials: list[Trial]  # by rising ridge
    data: TrainingData
    far: bool = False  # whether all of its search are meant for the far leads, and scored so
    landmarks: int | None = None  # to which a kernel is cut for now
    brief: bool = False  # whether its scores are the screen's, from a few starts
    fits: dict[tuple[Trial, int], SingleFit] = field(default_factory=dict)  # by trial and fold
    _lasted: Trial | None = None
    _features: dict[int, Sequence[SingleFit | FitError]] = field(default_factory=dict)  # by fold

    @classmethod
    def all_in(cls, record: Record, data: TrainingData) -> list[Self]:
        groups = [[index] for index in range(len(record.trials))]
        if record.estimator.shares_features:
            groups = families([trial.candidate for trial in record.trials])
        trials = ([record.trials[index] for index in group] for group in groups)
        found = [cls(record, sorted(own, key=record.ridge), data) for own in trials]
        far = all(family.direct or family.dated for family in found)
        return [replace(family, far=far) for family in found]

    @cached_property
    def model(self) -> Estimator:
        """Its first candidate, which stands for all in everything but the ridge."""
        return self.record.build(self.trials[0])

    @cached_property
    def structure(self) -> Candidate:
        """The arguments that tell it from the other families of its search."""
        return {name: value for name, value in self.trials[0].candidate.items() if name != "ridge"}

    def _cut_to(self, landmarks: int | None) -> Estimator:
        return self.record.build(self.trials[0], landmarks=landmarks) if landmarks else self.model

    def flops(self, landmarks: int | None = None) -> float:
        """Estimate what it takes to score a few of its ridges on one fold."""
        try:
            cost = self._cut_to(landmarks).cost(self.data.folds[0].data.extent)
        except FitError:  # it will be refused before it takes anything
            return _OVERHEAD
        return _OVERHEAD + cost.flops + 2 * cost.ridge_flops

    @cached_property
    def work(self) -> float:
        return self.flops()

    @property
    def cheap(self) -> bool:
        return self.work <= _CHEAP

    @property
    def direct(self) -> bool:
        return getattr(self.model, "leads", 1) > 1

    @property
    def dated(self) -> bool:
        return isinstance(self.model, CalendarNGRC)

    @property
    def running(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.status in ("ok", "screened")]

    def ranking(self) -> list[Trial]:
        """List the running trials that have come furthest, best first. Ties go to the earlier."""
        folds = max((len(trial.fold_scores) for trial in self.running), default=0)
        furthest = [trial for trial in self.running if 0 < len(trial.fold_scores) == folds]
        return sorted(furthest, key=lambda trial: (trial.total, trial.index))

    @property
    def best(self) -> Trial | None:
        return next(iter(self.ranking()), None)

    @property
    def score(self) -> float:
        return best.score if (best := self.best) else inf

    def fewer_landmarks(self, count: int | None) -> int | None:
        """Return the count if it makes this family cheaper, and else None."""
        if not count or not isinstance(self.model, Kernel):
            return None
        rows = sum(self.data.folds[0].data.extent.pairs)
        return count if 2 * count < min(rows, self.model.landmarks or rows) else None

    def start_again(self, landmarks: int | None, brief: bool = False) -> None:
        """Forget its scores, so as to be scored in another way."""
        self.landmarks, self.brief, self.fits = landmarks, brief, {}
        for trial in self.trials:
            trial.screen_score = trial.score if trial.fold_scores else trial.screen_score
            trial.status, trial.reason, trial.fold_scores = "screened", "", []

    def evaluate(self, trials: list[Trial], folds: int, scorer: Scorer) -> None:
        """Score those trials on so many of the first folds, where that has not been done."""
        for index, fold in enumerate(self.data.folds[:folds]):
            due = [t for t in self.running if t in trials and len(t.fold_scores) == index]
            if not due:
                continue
            with step(index, folds):
                if index not in self._features:
                    self._features[index] = self._fit(fold.data, self.trials)
                fits = [self._features[index][self.trials.index(trial)] for trial in due]
                scores = score_fits(fits, fold, replace(scorer, far=self.far))
            for trial, fit, score in zip(due, fits, scores, strict=True):
                if isinstance(score, FitError):
                    trial.reject("failed", f"Fold {index + 1}: {score}")
                elif not isfinite(score):
                    trial.reject("diverged", f"Fold {index + 1}: The forecast diverged.")
                elif isinstance(fit, SingleFit):
                    trial.fold_scores.append(score)
                    self.fits[trial, index] = fit

    def try_long_runs(self) -> None:
        """Reject its best trials until one lasts through a long run on the first fold.

        That costs far less than finding out on all the rows, and keeps the ranking true.
        """
        while (best := self.best) and best is not self._lasted:
            if problem := instability(self.on_fold(best, 0), self.data.folds[0].data, starts=1):
                best.reject("diverged", f"Fold 1: {problem}")
            else:
                self._lasted = best

    def release(self) -> None:
        """Free its features, which may be a Gram matrix a fold, and all but its best fits."""
        best = self.best
        self._features = {}
        self.fits = {key: fit for key, fit in self.fits.items() if key[0] is best}

    def on_fold(self, trial: Trial, index: int) -> SingleFit:
        """Return a fit that has been scored on that fold, and so is known not to fail."""
        if (trial, index) not in self.fits:
            (fit,) = self._fit(self.data.folds[index].data, [trial])
            assert isinstance(fit, SingleFit)
            self.fits[trial, index] = fit
        return self.fits[trial, index]

    def _fit(self, data: TrainingSet, trials: list[Trial]) -> Sequence[SingleFit | FitError]:
        """Build its features. The ridge of each trial is solved when that item is read."""
        ridges = list(map(self.record.ridge, trials))
        try:
            return self._cut_to(self.landmarks).fit_ridges(data, ridges)
        except FitError as error:
            return [error] * len(trials)

    def confirm(self, trials: list[Trial]) -> Trial | None:
        """Find the first of these trials that is stable once it is fitted to all the rows.

        A ridge that just suffices on a fold can leave that fit singular, or its closed loop
        unstable in the long run. The record keeps the fit.
        """
        whole = self.data.whole
        for trial, fit in zip(trials, self._whole_fits(trials), strict=True):
            try:
                if isinstance(fit, FitError):
                    raise fit
                problem = instability(fit, whole)
            except FitError as error:  # the user's own model may also fail as it runs
                trial.reject("failed", f"All the rows: {error}")
                continue
            if problem:
                trial.reject("diverged", f"All the rows: {problem}")
                continue
            model = self.record.confirmed[trial.index] = self.record.build(trial)
            model.fitted_ = model.completed(fit, whole)
            return trial
        return None

    def _whole_fits(self, trials: list[Trial]) -> Iterator[SingleFit | FitError]:
        """The first is mostly stable, and on its own takes half the memory."""
        for some in (trials[:1], trials[1:]):
            if some:
                yield from self._fit(self.data.whole, some)
