"""Figures that stay legible."""

from types import SimpleNamespace

from kernel_ngrc.report.figures.estimators import landscape


def test_a_landscape_with_long_lists_of_lags_keeps_its_panels(tmp_path):
    lines = ["delays,lags,score,partial_score,status,folds,reason"]
    lines += [f"{delays},,0.1,,ok,3," for delays in (1, 8, 3)]
    lines += [f',"{list(range(0, 999, step))}",0.2,,ok,3,' for step in (30, 37)]
    (tmp_path / "cv.csv").write_text("\n".join(lines))
    panel = SimpleNamespace(folder=tmp_path / "search", choice={}, system_label="", label="")
    figure = landscape([panel] * 2)
    figure.draw_without_rendering()  # it warns if the layout collapses
    axes = figure.axes[0]
    assert axes.get_position().width > 0.2
    assert axes.get_yticklabels()[-1].get_text() == "\N{EN DASH}, [27 from 0 to 962]"
