"""Figures as PNG files, and as copies small enough to go inside the page."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import repeat
from typing import TYPE_CHECKING

from PIL import Image

from moeadiag.analysis.figures.named import PAGE_DPI

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAGE_PIXELS_PER_INCH = 100
_WEBP_LARGEST_SIDE = 16_383
_FIRST_SCALE, _LEAST_SCALE = 0.8, 0.01
_TRIED_FIRST, _BATCH = 24, 8
_MARGIN = 0.93
_MOST_SPARED = 0.1


@dataclass(eq=False)
class Picture:
    png: bytes
    width: int
    """The size at which the page shows it, however far it has been shrunk."""
    height: int
    webp: bytes = b""
    scale: float = 1.0

    @classmethod
    def of(cls, figure: Figure) -> Picture:
        from moeadiag.analysis.figures.pixels import quick_png

        return cls.read(quick_png(figure, PAGE_DPI))

    @classmethod
    def read(cls, png: bytes) -> Picture:
        pixels = Image.open(io.BytesIO(png)).size
        width, height = (round(side * _PAGE_PIXELS_PER_INCH / PAGE_DPI) for side in pixels)
        return cls(png, width, height)

    @property
    def content(self) -> bytes:
        return self.webp or self.png

    @property
    def url(self) -> str:
        media_type = "image/webp" if self.webp else "image/png"
        return f"data:{media_type};base64,{base64.b64encode(self.content).decode()}"

    @property
    def blurred(self) -> bool:
        return self.scale * PAGE_DPI < _PAGE_PIXELS_PER_INCH

    def compress(self, scale: float) -> None:
        """Become a WebP copy of the PNG file, `scale` times as wide."""
        if scale == self.scale:
            return
        self.scale, image = scale, Image.open(io.BytesIO(self.png))
        scale = min(scale, _WEBP_LARGEST_SIDE / max(image.size))
        size = max(1, round(image.width * scale)), max(1, round(image.height * scale))
        file = io.BytesIO()
        image.resize(size, Image.Resampling.BICUBIC).save(file, "webp", quality=65, method=2)
        self.webp = file.getvalue()


def fit(
    pictures: Sequence[Picture], budget: int, jobs: int = 1, spared: Sequence[Picture] = ()
) -> None:
    """Compress the largest pictures, to one resolution, until all take at most `budget` bytes.

    The `spared` ones stay as they are, if they leave the others most of the room.
    """
    if _size(spared) < _MOST_SPARED * budget:
        pictures, budget = [p for p in pictures if p not in spared], budget - _size(spared)
    if _size(pictures) <= budget:
        return
    ordered = sorted(pictures, key=lambda picture: -len(picture.png))
    step = max(1, len(ordered) // _TRIED_FIRST)
    sample = ordered[step // 2 :: step]
    with ThreadPoolExecutor(jobs) as threads:  # Pillow releases the interpreter's lock

        def shrink(some: Sequence[Picture], room: float, scale: float) -> float:
            """The scale at which they fit. Batches are of one size, so `jobs` changes nothing."""
            while True:
                for start in range(0, len(some), _BATCH):
                    list(threads.map(Picture.compress, some[start : start + _BATCH], repeat(scale)))
                    if _size(some) <= room:
                        return scale
                if scale <= _LEAST_SCALE:
                    return scale
                scale = max(_LEAST_SCALE, scale * min(0.95, (room / _size(some)) ** 0.75))

        share = _MARGIN * _size(sample) / _size(ordered)
        shrink(ordered, budget, shrink(sample, share * budget, _FIRST_SCALE))


def _size(pictures: Sequence[Picture]) -> int:
    return sum(len(picture.content) for picture in pictures)
