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


@dataclass
class Picture:
    content: bytes
    width: int
    """The size at which the page shows it, however far it has been shrunk."""
    height: int
    media_type: str = "image/png"

    @classmethod
    def of(cls, figure: Figure) -> "Picture":
        file = io.BytesIO()
        render(figure, _DPI).save(file, "png", compress_level=3, dpi=(_DPI, _DPI))
        width, height = (round(side * _PAGE_PIXELS_PER_INCH) for side in figure.get_size_inches())
        return cls(file.getvalue(), width, height)

    @property
    def url(self) -> str:
        return f"data:{self.media_type};base64,{base64.b64encode(self.content).decode()}"

    def shrink(self, limit: float) -> None:
        """Turn into a WebP image of at most `limit` bytes, with as many pixels as fit."""
        image = Image.open(io.BytesIO(self.content))
        scale = min(1.0, _WEBP_LARGEST_SIDE / max(image.size))
        while len(self.content) > limit and min(image.size) * scale >= 16:
            file = io.BytesIO()
            size = round(image.width * scale), round(image.height * scale)
            image.resize(size, Image.Resampling.LANCZOS).save(file, "webp", quality=70, method=1)
            self.content, self.media_type = file.getvalue(), "image/webp"
            scale *= min(0.85, (limit / len(self.content)) ** 0.7)


def fit(pictures: Sequence[Picture], budget: int) -> None:
    """Shrink pictures until together they take at most `budget` bytes. Small ones donate room."""
    if sum(len(picture.content) for picture in pictures) <= budget:
        return
    for done, picture in enumerate(sorted(pictures, key=lambda picture: len(picture.content))):
        picture.shrink(budget / (len(pictures) - done))
        budget -= len(picture.content)
