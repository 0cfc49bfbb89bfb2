"""Figures as PNG files, and as copies small enough to go inside the page."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure
from PIL import Image

from moeadiag.analysis.figures.style import render

_DPI = 150
_PAGE_PIXELS_PER_INCH = 100
_WEBP_LARGEST_SIDE = 16_383
_FIRST_SCALE, _LEAST_SCALE = 0.8, 0.01


@dataclass
class Picture:
    png: bytes
    width: int
    """The size at which the page shows it, however far it has been shrunk."""
    height: int
    webp: bytes = b""

    @classmethod
    def of(cls, figure: Figure) -> "Picture":
        file = io.BytesIO()
        render(figure, _DPI).save(file, "png", compress_level=3, dpi=(_DPI, _DPI))
        width, height = (round(side * _PAGE_PIXELS_PER_INCH) for side in figure.get_size_inches())
        return cls(file.getvalue(), width, height)

    @property
    def content(self) -> bytes:
        return self.webp or self.png

    @property
    def url(self) -> str:
        media_type = "image/webp" if self.webp else "image/png"
        return f"data:{media_type};base64,{base64.b64encode(self.content).decode()}"

    def compress(self, scale: float) -> None:
        """Become a WebP copy of the PNG file, `scale` times as wide."""
        image = Image.open(io.BytesIO(self.png))
        scale = min(scale, _WEBP_LARGEST_SIDE / max(image.size))
        size = max(1, round(image.width * scale)), max(1, round(image.height * scale))
        file = io.BytesIO()
        image.resize(size, Image.Resampling.BICUBIC).save(file, "webp", quality=65, method=2)
        self.webp = file.getvalue()


def fit(pictures: Sequence[Picture], budget: int) -> None:
    """Compress the pictures, all to the same resolution, until they take at most `budget` bytes."""
    scale = _FIRST_SCALE
    while sum(len(picture.content) for picture in pictures) > budget and scale > _LEAST_SCALE:
        for picture in pictures:
            picture.compress(scale)
        scale *= min(0.9, (budget / sum(len(picture.content) for picture in pictures)) ** 0.8)
