"""One look for every plot, and the way from a figure into a page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, SKY, GREEN, ORANGE, RED, GREY = (
    "#0072b2", "#a6d4f0", "#009e73", "#e69f00", "#d55e00", "#d9d9d9",
)  # fmt: skip

PAGE_WIDTH_INCHES = 11.0
_DOTS_PER_INCH = 130
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": matplotlib.cycler(color=[BLUE, ORANGE, GREEN, RED, SKY, "black"]),
    "legend.frameon": False,
    # Users' names appear in labels, where a dollar sign must not start a formula.
    "text.parse_math": False,
}


@contextmanager
def page_figure(height_inches: float) -> Iterator[Figure]:
    """A figure as wide as the page. Draw on it and call `data_uri` inside the block."""
    with matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(PAGE_WIDTH_INCHES, height_inches), layout="constrained")


def data_uri(figure: Figure) -> str:
    """The figure as the `src` of an image."""
    png = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks still stands in the page's own text.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH)
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
