"""Our headline figure of each model beside the published one."""

from matplotlib.figure import Figure

from kernel_ngrc.report.figures.panel import Panel
from kernel_ngrc.report.figures.style import TRUTH, grid
from kernel_ngrc.report.published import published
from kernel_ngrc.report.rows import by_system


def comparison(panels: list[Panel]) -> Figure:
    systems = by_system(panels)
    figure, (row,) = grid(1, len(systems), 0.3 * max(map(len, systems)) + 0.6)
    for group, axes in zip(systems, row, strict=True):
        unit = group[0].measured.get("valid_time_unit")
        ours, theirs = ("valid_time_median", "valid_time") if unit else ("nmse", "nmse")
        for y, panel in enumerate(group):
            axes.barh(y, panel.measured[ours] or 0, 0.65, color=panel.colour, alpha=0.8)
            if ends := [panel.measured[f"valid_time_{p}"] for p in ("p10", "p90") if unit]:
                axes.plot(
                    ends, [y, y], color=TRUTH, label="10-90% of our starts, around the median"
                )
            if paper := published(panel).get(theirs):
                axes.plot(paper, y, "D", ms=4.5, mfc="white", mec="black", label="Paper")
        axes.set_yticks(range(len(group)), [panel.title for panel in group])
        label = f"Valid time ({unit})" if unit else "NMSE (lower is better)"
        axes.set(title=group[0].system_label, xlabel=label, ylim=(len(group) - 0.5, -0.5))
    return figure
