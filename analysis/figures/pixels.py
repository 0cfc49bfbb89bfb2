"""A figure as a PNG file, in less time than `savefig` takes."""

import functools
import struct
import zlib
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextToPath
from matplotlib.transforms import Affine2D
from PIL import Image

from moeadiag.analysis.figures.sheet import Panel, theme

_LABELS_KEPT = 2000
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGB, _PER_METRE, _METRES_AN_INCH = 8, 2, 1, 0.0254
_COMPRESSION = 3

_Extent = tuple[float, float, float]


def quick_png(figure: Figure, dpi: int) -> bytes:
    """For a figure that nobody will change or draw afterwards."""
    for axis in (a for ax in figure.axes if isinstance(ax, Panel) for a in (ax.xaxis, ax.yaxis)):
        if not axis.get_label_text():  # or every tick is measured again, to place no text
            axis.set_label_coords(0.5, 0.5)
    return _png(_render(figure, dpi), dpi)


def _render(figure: Figure, dpi: int) -> Image.Image:
    """It is drawn once, where `savefig` would draw it twice."""
    with theme():
        figure.set_dpi(dpi)
        canvas = _Canvas(figure)
        renderer = canvas.get_renderer()
        figure.draw(renderer)
        pixels = renderer.buffer_rgba()
        return Image.frombuffer("RGBA", canvas.get_width_height(), pixels).convert("RGB")


def _png(image: Image.Image, dpi: int) -> bytes:
    """Pillow always searches for each row's best filter. That triples the time, and plots, being
    mostly flat colour, come out no smaller."""
    rows = np.asarray(image).reshape(image.height, -1)
    unfiltered = np.pad(rows, ((0, 0), (1, 0)))  # a row begins with its filter's number
    density = round(dpi / _METRES_AN_INCH)
    chunks = (
        b"IHDR" + struct.pack(">IIBB3x", *image.size, _BITS, _RGB),
        b"pHYs" + struct.pack(">IIB", density, density, _PER_METRE),
        b"IDAT" + zlib.compress(unfiltered.data, _COMPRESSION),
        b"IEND",
    )
    return _SIGNATURE + b"".join(
        (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks
    )


class _Renderer(RendererAgg):
    """Figures repeat their labels, so each is measured and outlined once, and filled as a shape."""

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        scale = self.points_to_pixels(prop.get_size_in_points()) / TextToPath.FONT_SCALE
        place = Affine2D().scale(scale).rotate_deg(angle).translate(x, self.height - y)
        gc.set_linewidth(0)
        gc.set_snap(False)
        self.draw_path(gc, _outline(s, prop.copy(), ismath), place, gc.get_rgb())

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> _Extent:
        return _extent(s, prop.copy(), ismath, self.dpi)


class _Canvas(FigureCanvasAgg):
    def get_renderer(self) -> RendererAgg:
        return self._ours

    @functools.cached_property
    def _ours(self) -> RendererAgg:
        return _Renderer(*self.get_width_height(), self.figure.dpi)


@functools.lru_cache(_LABELS_KEPT)
def _outline(text: str, font: FontProperties, is_formula: Any) -> Path:
    vertices, codes = TextToPath().get_text_path(font, text, is_formula)
    return Path(vertices, codes)


@functools.lru_cache(_LABELS_KEPT)
def _extent(text: str, font: FontProperties, is_formula: Any, dpi: float) -> _Extent:
    extent: _Extent = RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, is_formula)
    return extent
