import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from moeadiag.analysis.figures import sheet, style
from moeadiag.analysis.figures.pixels import quick_png


def labelled(text, **options):
    with sheet.theme():
        figure = sheet.Sheet((3, 2))
        figure.text(0.5, 0.5, text, ha="center", va="center", **options)
    return figure


def own_png(figure, dpi):
    file = io.BytesIO()
    with sheet.theme():
        figure.savefig(file, format="png", dpi=dpi)
    return file.getvalue()


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), float)


@pytest.mark.parametrize("dpi", [150, 100])
@pytest.mark.parametrize(
    "options",
    [{}, {"size": 16}, {"weight": "bold"}, {"rotation": 90}, {"color": "red", "alpha": 0.5}],
)
@pytest.mark.parametrize("text", ["Nechí, ε-boxes", style.plain("$1 to $2"), "$10^{3}$", "I\n-l"])
def test_a_label_has_the_ink_and_the_place_that_matplotlib_gives_it(text, options, dpi):
    ours = 255 - pixels(quick_png(labelled(text, **options), dpi))
    theirs = 255 - pixels(own_png(labelled(text, **options), dpi))
    assert ours.sum(axis=(0, 1)) == pytest.approx(theirs.sum(axis=(0, 1)), rel=0.05)
    # Before 3.11, Matplotlib moves a label to whole pixels.
    assert ndimage.center_of_mass(ours) == pytest.approx(ndimage.center_of_mass(theirs), abs=2)


def test_a_blank_label_leaves_no_mark():
    assert (pixels(quick_png(labelled(" "), 50)) == 255).all()


def test_the_file_is_a_sound_png_of_exactly_the_pixels_drawn():
    def noise():
        figure = sheet.Sheet((1.01, 0.5))
        figure.figimage(np.random.default_rng(0).integers(256, size=(50, 101, 3), dtype=np.uint8))
        return figure

    png = quick_png(noise(), 100)
    Image.open(io.BytesIO(png)).verify()
    assert Image.open(io.BytesIO(png)).info["dpi"] == pytest.approx((100, 100), abs=0.02)
    assert np.array_equal(pixels(png), pixels(own_png(noise(), 100)))
