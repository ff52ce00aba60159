"""A model of the series' square root or log, or of its change."""

from dataclasses import dataclass, replace

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.models.model import Attempt, Model
from kernel_ngrc.models.wrapper import Wrapper


@dataclass(eq=False)
class Transformed(Wrapper):
    model: Model
    form: Transform

    def __post_init__(self) -> None:
        super().__post_init__()
        self.transform = self.form
        self.span += self.form.difference
        self.context += self.form.difference

    @property
    def bare(self) -> Model:
        return replace(self, model=self.model.bare)

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        path = self.model.forecast(self.form.apply(past[-self.context :]), drivers, times)
        return Attempt(self.form.continued(past.series, path))

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        rows = self.form.difference
        seen = Split(self.form.apply(test.trajectory), test.start - rows, True)
        paths = self.model.runs(seen, skips, steps)
        if not rows:
            return self.form.unlevel(paths)
        pasts = (test.cut(0, skip).past.series for skip in skips.tolist())
        return np.array(list(map(self.form.continued, pasts, paths)))

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        path = self.model.kicked(self.form.apply(past[-self.context :]), drivers, kicks)
        return self.form.continued(past.series, path)

    def predict(self, test: Split) -> Array:
        outputs = self.model.predict(self.form.apply_to_test(test, self.context))
        return self.form.predicted(test.trajectory.series, outputs)

    def count_outside(self, rows: Trajectory) -> int:
        return self.model.count_outside(self.form.apply(rows))

    def smoothed(self, rows: Trajectory) -> Attempt:
        found = self.model.smoothed(self.form.apply(rows))
        return found._replace(path=self.form.unlevel(found.path))
