"""The scores by lead of a system's rows, beside those of its climatology."""

from dataclasses import replace

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.report.rows import Row, SomeRow


def scored_rows(group: list[SomeRow]) -> list[tuple[SomeRow, dict[str, Array]]]:
    """List the rows and the climatology, each compared with any linear baseline too."""
    skills = [(row, skill) for row in group if (skill := row.rollouts.skill)]
    found = [(row, skill.scores, skill.losses) for row, skill in skills]
    first, skill = skills[0]
    names = {"model": "climatology", "model_label": "Climatology", "selection": "baseline"}
    usual = replace(first, **names, estimator="")  # type: ignore[arg-type]
    found.append((usual, skill.climatology, skill.climatology_losses))
    for row, _, linear in list(found):
        if (row.model, row.selection) == ("linear", "baseline"):
            return [
                (row, scores | losses.against(linear, "linear")) for row, scores, losses in found
            ]
    return [(row, scores) for row, scores, _ in found]


def variables(row: Row) -> list[str]:
    """Name what is scored. The cells of a map are pooled into one."""
    data = row.data
    return [data.grid.name] if data.grid else [data.names[column] for column in data.targets]


def lead_unit(row: Row) -> str:
    timeline = row.data.timeline
    return timeline.unit if timeline.step == 1 else f"steps of {timeline.step:g} {timeline.unit}"
