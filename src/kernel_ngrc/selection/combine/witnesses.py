"""Finds models whose long runs stay on the attractor, where delays stand in for hidden variables.

Exact data lie on a thin set, and say nothing of what happens beside it. So the model that
forecasts best may drift off that set in the long run, and its exponents are then its own.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.models.climate import Climate
from kernel_ngrc.models.ensemble import WITNESSES
from kernel_ngrc.models.long_runs import stays
from kernel_ngrc.selection.combine.members import Finalist
from kernel_ngrc.selection.profile.probes import ROUGH
from kernel_ngrc.selection.search.effort import SLACK
from kernel_ngrc.selection.search.family import Family


def _in_turns(families: Sequence[Family]) -> Iterator[Family]:
    """Yield the best family of each search, and then the second best of each, and so on."""
    turns, counts = {}, Counter[object]()
    for family in sorted(families, key=lambda family: family.score):
        counts[family.record] += 1
        turns[family] = counts[family.record]
    return iter(sorted(turns, key=turns.__getitem__))


def further_witnesses(
    members: list[Finalist], families: Sequence[Family], data: TrainingSet
) -> tuple[list[Estimator], bool]:
    """Fit good runners-up that stay, until there are enough. Also tell if the best member does."""
    stepped = [one for one in members if not one.family.direct]
    fits = [one.confirmed.fitted_ for one in stepped if one.confirmed]
    free = data.confined and data.roles.feedback and not data.roles.drivers
    if not (free and fits and data.roles.series < WITNESSES) or fits[0].bare.context == 1:
        return [], True
    if (best := min(one.trial.score for one in stepped)) > ROUGH:
        return [], True
    climate, used = Climate.of(data.paths), {one.family for one in members}
    staying, found = [stays(fit, climate) for fit in fits], list[Estimator]()
    good = [f for f in families if f.score < SLACK * best ** (1 / 3) and f not in used]
    others = _in_turns([f for f in good if not (f.direct or f.record.baseline)])
    for family in islice(others, 4 * WITNESSES):
        if sum(staying) + len(found) >= WITNESSES:
            break
        with suppress(FitError):
            model = family.record.build(family.ranking()[0])
            model.fitted_ = model.single_fit(data, updatable=False)
            if stays(model.fitted_, climate):
                found.append(model)
    return found, staying[0]
