"""How all pictures look, whatever the user's matplotlib settings, and how they become files."""

from __future__ import annotations

import io
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

INK, GREY, FAINT = "#1c2430", "#5b6676", "#cfd6df"
BLUE, RED = "#0072b2", "#b8261f"

_DPI = 130
# Names are text: no `$` starts a formula, and SVG and PDF keep them as characters.
_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "patrol",
    "pdf.fonttype": 42,
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def styled() -> AbstractContextManager[None]:
    styles: Any = ["default", _STYLE]
    return matplotlib.style.context(styles)


def file_of(figure: Figure, kind: str) -> bytes:
    """`kind` is png, svg or pdf. The same figure always gives the same bytes."""
    out = io.BytesIO()
    with styled():
        figure.savefig(out, format=kind, metadata=_UNDATED.get(kind))
    return out.getvalue()


class Picture(Figure):
    """A figure that a notebook shows without pyplot, and whose parts are placed in inches."""

    @classmethod
    def of(cls, width: float, height: float) -> Picture:
        figure = cls((width, height), _DPI)
        FigureCanvasAgg(figure)
        return figure

    def point(self, left: float, top: float) -> tuple[float, float]:
        """So many inches from the top left corner, as shares of the figure."""
        return left / self.get_figwidth(), 1 - top / self.get_figheight()

    def cell(self, left: float, top: float, width: float, height: float) -> Any:
        shares = width / self.get_figwidth(), height / self.get_figheight()
        return self.add_axes((*self.point(left, top + height), *shares))

    def _repr_png_(self) -> bytes:
        return file_of(self, "png")


def shrink_to_fit(axes: Any) -> None:
    """Until its labels and its legend lie within what was its own box."""
    cell = axes.get_window_extent().extents
    for _ in range(2):
        box = axes.get_window_extent().extents + cell - axes.get_tightbbox().extents
        left, bottom, right, top = box / [*axes.figure.bbox.size, *axes.figure.bbox.size]
        axes.set_position((left, bottom, max(right - left, 0.02), max(top - bottom, 0.01)))
