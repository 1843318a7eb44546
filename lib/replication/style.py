"""One look for every figure and table. Importing this module applies it."""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from cycler import cycler
from matplotlib.figure import Figure

from lifespan.plot import _look
from lifespan.plot._look import ordered_colours
from replication import _inline

__all__ = ["PALETTE", "SEX_COLOURS", "SEX_NAMES", "figure", "legend", "ordered_colours", "table"]

#: The colours in the order in which lines take them. Each is also a constant, such as ``BLUE``.
PALETTE = _look.PALETTE
BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY = PALETTE
#: The colour of each sex.
SEX_COLOURS = _look.SEX_COLOURS
#: The word for each sex in a label.
SEX_NAMES = _look.SEX_NAMES

# At this width, 11-point text is still legible when a phone shrinks the figure.
_WIDTH = 6.6

_inline.draw_once()
plt.rcParams.update(
    {
        "figure.figsize": (_WIDTH, 3.8),
        "figure.dpi": 170,
        "figure.constrained_layout.use": True,
        # A white card stays legible on a dark page.
        "figure.facecolor": "white",
        "font.size": 11,
        "axes.titlesize": 11,
        "axes.titlelocation": "left",
        "axes.titleweight": "bold",
        "figure.labelsize": 11,
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#E8E8E8",
        "xtick.labelsize": 10,
        "ytick.labelsize": 10,
        "legend.fontsize": 10,
        "legend.frameon": False,
        "lines.linewidth": 1.7,
        "image.cmap": "viridis",
    }
)


def figure(
    rows: int = 1, columns: int = 1, *, height: float = 0, **options: Any
) -> tuple[Figure, Any]:
    """``plt.subplots`` at the book's width. ``height`` is in inches."""
    return plt.subplots(rows, columns, figsize=(_WIDTH, height or 1.6 + 2.0 * rows), **options)


def legend(fig: Figure, columns: int = 3) -> None:
    """One legend above the panels, with each label once."""
    entries = {
        label: handle
        for axes in fig.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    fig.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def table(frame: pd.DataFrame, formats: str | dict[Any, str] = "{:.2f}") -> Any:
    """Show a frame in full, with one format for all its fractions or one for each column."""
    if isinstance(formats, str):
        formats = dict.fromkeys(frame.select_dtypes("float").columns, formats)
    is_text = frame.map(lambda cell: "text" if isinstance(cell, str) else "")
    styler = frame.style.format(formats, precision=2, na_rep="–", escape="html")
    for axis in (0, 1):
        styler.format_index(_label, axis=axis, escape="html")
    return styler.set_td_classes(is_text) if frame.index.is_unique else styler


def _label(label: object) -> str:
    return f"{label:g}" if isinstance(label, float) else str(label)
