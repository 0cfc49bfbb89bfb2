"""Matplotlib's figure and axes as we use them: in our theme, and laid out at half the cost."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

_NOTEBOOK_DPI, _NOTEBOOK_PIXELS_PER_INCH = 200, 100
_THEME: dict[Any, Any] = {
    **dict.fromkeys(["figure.facecolor", "axes.facecolor", "patch.edgecolor"], "white"),
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], ".15"),
    **dict.fromkeys(["xtick.bottom", "xtick.top", "ytick.left", "ytick.right"], False),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 8.8),
    **dict.fromkeys(["xtick.major.size", "ytick.major.size", "lines.markersize"], 4.8),
    **dict.fromkeys(["xtick.major.width", "ytick.major.width"], 1.0),
    **dict.fromkeys(["axes.linewidth", "grid.linewidth", "patch.linewidth"], 0.8),
    "axes.axisbelow": True,
    "axes.edgecolor": "#9aa1ab",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelsize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # a fixed height spares Matplotlib a costly search for one
    "figure.labelsize": 9.5,
    "font.family": ["sans-serif"],
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9.6,
    "grid.color": "#e8eaee",
    "grid.linestyle": "-",
    "legend.frameon": False,
    "legend.title_fontsize": 9.6,
    "lines.linewidth": 1.2,
    "lines.solid_capstyle": "round",
    "patch.force_edgecolor": True,
    "pdf.fonttype": 42,
    "svg.hashsalt": "moeadiag",
    "text.hinting": "no_hinting",  # labels are measured as `pixels` draws them
    "text.parse_math": True,  # `plain` relies on it to show an escaped dollar sign
    "text.usetex": False,
}
_ONE_THREAD = threading.RLock()
"""Matplotlib's settings are global, so two threads would restore each other's."""
_IN_FORCE = ContextVar("theme in force", default=False)


@contextmanager
def theme(*, alone: bool = False) -> Iterator[None]:
    """Our settings on top of the user's or, if `alone`, of Matplotlib's own."""
    if _IN_FORCE.get():
        yield
        return
    with _ONE_THREAD, mpl.rc_context(), warnings.catch_warnings():
        if alone:
            mpl.rcdefaults()
        mpl.rcParams.update(_THEME)
        # A name in a script that the font lacks is drawn as boxes; the tables still spell it.
        warnings.filterwarnings("ignore", message="Glyph .* missing from font")
        token = _IN_FORCE.set(True)
        try:
            yield
        finally:
            _IN_FORCE.reset(token)


class Sheet(Figure):
    """It keeps its theme whoever draws it, and shows in a notebook without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        panels = [ax for ax in self.axes if isinstance(ax, Panel)]
        with theme():
            try:
                for panel in panels:
                    panel.margins_seen = []
                super().draw(renderer)
            finally:
                for panel in panels:
                    panel.margins_seen = None

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=_NOTEBOOK_DPI)
        return file.getvalue(), {"width": round(self.get_figwidth() * _NOTEBOOK_PIXELS_PER_INCH)}


class Panel(Axes):
    """Constrained layout measures all labels twice. Ours do not change size with the axes."""

    margins_seen: list[Any] | None = None
    """A list only while the figure is being drawn, when nobody can change a label."""

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Bbox | None:
        seen = self.margins_seen
        if seen is None or not options.get("for_layout_only"):
            return super().get_tightbbox(*arguments, **options)
        if seen:
            return Bbox(self.bbox.get_points() + seen[0])
        box = super().get_tightbbox(*arguments, **options)
        if box is not None and np.isfinite(box.get_points()).all():
            seen.append(box.get_points() - self.bbox.get_points())
        return box
