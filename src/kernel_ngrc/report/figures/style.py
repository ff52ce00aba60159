"""The look that all figures share, and how they are saved."""

from math import ceil
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from kernel_ngrc.storage.files import PathLike, atomic

WIDTH = 7.0  # inches: the two columns of a journal page
_PNG_DPI = 200
_LEGEND_WIDTH = 120  # characters
# Okabe and Ito's palette, which survives colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
TRUTH = "#333333"
RECOMMENDED = "#5D3A9B"
# For the scripts that DejaVu lacks, where one of these is installed.
_FALLBACKS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Hiragino Sans",
    "Arial Unicode MS",
    "Noto Sans",
)


def new_figure(width: float, height: float) -> Figure:
    installed = {font.name for font in fontManager.ttflist}
    settings: Any = {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)],
        "figure.autolayout": False,
        "font.size": 8,
        "axes.titlesize": 8,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.limits": (-4, 6),
        "xtick.labelsize": 7,
        "ytick.labelsize": 7,
        "lines.linewidth": 1.0,
        "legend.frameon": False,
        "date.converter": "concise",
        "pdf.fonttype": 42,  # journals refuse Type 3
    }
    matplotlib.rcParams.update(settings)
    return Figure(figsize=(width, height), layout="constrained")


def plain(text: str) -> str:
    """Escape a user's name for a label.

    Between dollar signs, Matplotlib would set it as mathematics. After _, a legend would hide it.
    """
    return " " * text.startswith("_") + text.replace("$", r"\$")


def grid(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """Make a figure of panels, each `height` inches high. It is wider than a page if it must be."""
    figure = new_figure(max(WIDTH, 1.7 * columns), height * rows + 0.7)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def _add_legend(figure: Figure) -> None:
    """List all that has a label, once, in even rows above the figure."""
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if handles:
        rows = ceil(len(handles) * (8 + max(map(len, handles))) / _LEGEND_WIDTH)
        columns = ceil(len(handles) / rows)
        figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=columns)


def save(figure: Figure, pdf: PathLike, png: PathLike) -> None:
    _add_legend(figure)
    # It is laid out once, at the size of the PNG. `savefig` would draw it twice for each format.
    figure.set_dpi(_PNG_DPI)
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        engine.execute(figure)
    figure.set_layout_engine(None)
    with atomic(png) as stream:
        figure.savefig(stream, format="png", dpi=_PNG_DPI)
    with atomic(pdf) as stream:
        figure.savefig(stream, format="pdf", dpi=300, metadata={"CreationDate": None})
