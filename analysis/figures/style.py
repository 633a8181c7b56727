"""The look of every figure, and how figures are saved."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
GREY, PALE, INK = "#767676", "#D9D9D9", "#1F2328"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, INK)
MARKERS = "osD^vPX"
_SCREEN_DPI = 96
_STYLE = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.axisbelow": True,
    "grid.color": "#EDEDED",
    "legend.frameon": False,
    "legend.fontsize": 9,
    # Users' names are text, even with dollar signs in them.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "homeroom",
    "savefig.dpi": 150,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the style. Use it around both drawing and saving; it also works as a decorator."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _ShownUnaided(Figure):
    """A figure that shows itself in a notebook, which draws a plain `Figure` only once pyplot has been used."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        with house_style():
            self.savefig(picture, format="png", dpi=2 * _SCREEN_DPI)
        return picture.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_DPI)}


def new_figure(width: float, height: float) -> Figure:
    """Make an empty figure, with its size in inches."""
    return _ShownUnaided((width, height), layout="constrained")


def new_axes(width: float = 4.8, height: float = 3.6) -> tuple[Figure, Axes]:
    """Make a figure with one panel."""
    figure = new_figure(width, height)
    return figure, figure.add_subplot()


def as_percent() -> FuncFormatter:
    """Make a formatter that writes shares as percentages."""
    return FuncFormatter(lambda share, _: f"{round(100 * share, 6):g}%")


def with_commas() -> FuncFormatter:
    """Make a formatter that separates thousands."""
    return FuncFormatter(lambda value, _: f"{round(value, 9):,.10g}")


def short(name: str, most: int = 22) -> str:
    """Shorten a name by cutting its middle, as names that begin alike often differ at the end."""
    return name if len(name) <= most else f"{name[: most - 8]}…{name[-7:]}"


@house_style()
def as_svg(figure: Figure) -> str:
    """Write a figure as SVG for use inside a page: sized by the page, and the same bytes every time."""
    text = io.StringIO()
    # Left to `savefig`, the layout would cost a whole extra drawing.
    if layout := figure.get_layout_engine():
        FigureCanvasSVG(figure)
        figure.set_dpi(72)
        layout.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    svg = text.getvalue()
    return re.sub(r' (width|height|xmlns|xmlns:xlink)="[^"]*"', "", svg[svg.index("<svg") :], count=4)


@house_style()
def save(figure: Figure, path: Path) -> None:
    """Save a figure in the house style."""
    figure.savefig(path)
