"""The rows of a study, in parts that each take a job."""

from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

from kernel_ngrc.config.study import Study
from kernel_ngrc.planning import settings
from kernel_ngrc.planning.runs import Run, runs_of

_FEWEST_PARTS = 8  # to keep the cores busy
_MOST_ROWS = 100  # in one part


class StudyRow(NamedTuple):
    run: Run
    names: dict[str, Any]  # what tables and figures need to know of it
    settings: dict[str, Any]  # all that its result depends on


def study_parts(name: str, study: Study, folder: Path) -> list[list[StudyRow]]:
    """Cut the rows, one repeat after another, so that each part has cheap and dear settings."""
    each_repeat: dict[int, list[StudyRow]] = {repeat: [] for repeat in study.repeats}
    for place, setting in enumerate(study.settings):
        for run in runs_of(name, setting.system, folder):
            names = run.describe() | {"setting": place, "values": setting.values}
            names["overlapping"] = not setting.system.source.redraws
            shared = settings.normalize(run)
            shared |= {"rollout": settings.rollout(run), "metrics": settings.metrics(run)}
            draw = settings.generate(run)
            training = settings.train(run)
            for repeat, rows in each_repeat.items():
                own = {
                    "draw": draw | {"repeat": repeat, "move": setting.move(repeat)},
                    "training": training | {"repeat": repeat},
                }
                rows.append(StudyRow(run, names | {"repeat": repeat}, shared | own))
    rows = [row for own in each_repeat.values() for row in own]
    size = min(_MOST_ROWS, ceil(len(rows) / _FEWEST_PARTS))
    return [rows[first : first + size] for first in range(0, len(rows), size)]
