"""Our headline figure of each model beside the published one."""

from matplotlib.figure import Figure

from kernel_ngrc.report.figures.panel import Panel, model_colours, page
from kernel_ngrc.report.figures.style import TRUTH, WIDTH, legend, plain
from kernel_ngrc.report.published import read_published
from kernel_ngrc.report.render import number
from kernel_ngrc.report.rows import by_system

_PAPER = {"marker": "D", "ms": 4.5, "mfc": "white", "mec": "black", "linestyle": "none"}


def comparison(panels: list[Panel]) -> Figure:
    published = read_published(panels[0].published_file)
    systems, colours = by_system(panels), model_colours(panels)
    figure, (row,) = page(1, len(systems), 0.28 * max(map(len, systems)) + 0.8)
    figure.set_figwidth(WIDTH)
    for group, axes in zip(systems, row, strict=True):
        closed_loop = group[0].data.roles.feedback
        ours, theirs = ("valid_time_median", "valid_time") if closed_loop else ("nmse", "nmse")
        for y, panel in enumerate(group):
            paper = published.get((panel.system, panel.model), {}).get(theirs)
            if paper is not None:
                axes.plot(paper, y, **_PAPER, zorder=3)
            if (value := panel.measured[ours]) is None:
                continue
            axes.barh(y, value, 0.65, color=colours[panel.model_label], alpha=0.8)
            spread = [panel.measured.get(f"valid_time_{p}", value) for p in ("p10", "p90")]
            axes.plot(spread, [y, y], color=TRUTH)
        labels = [f"{panel.title}: {number(panel.measured[ours])}" for panel in group]
        axes.set_yticks(range(len(group)), labels)
        unit = group[0].run.timescale.unit
        label = f"Valid time ({unit})" if closed_loop else "NMSE (lower is better)"
        axes.set(title=plain(group[0].system_label), xlabel=label, ylim=(len(group) - 0.5, -0.5))
        axes.margins(x=0.08)
    ours_style = {"color": TRUTH, "lw": 6, "alpha": 0.4}
    legend(
        figure, {"Ours (median)": ours_style, "10-90% of starts": {"color": TRUTH}, "Paper": _PAPER}
    )
    return figure
