"""Turn matplotlib figures, or a few of their artists, into compact SVG."""

import base64
import io
import re
from collections.abc import Iterable

from matplotlib.artist import Artist
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure

POINTS_PER_INCH = 72
RASTER_DPI = 160  # for images inside a figure


def size_in_points(figure: Figure) -> tuple[float, float]:
    width, height = figure.get_size_inches() * POINTS_PER_INCH
    return width, height


def figure_svg(figure: Figure) -> str:
    """The whole figure."""
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", dpi=RASTER_DPI)
    return _compact(buffer.getvalue())


def artists_svg(figure: Figure, artists: Iterable[Artist]) -> str:
    """Only these artists, on a clear sheet the size of the figure, whose dpi must be 72."""
    buffer = io.StringIO()
    renderer = RendererSVG(*size_in_points(figure), buffer, image_dpi=RASTER_DPI)
    for artist in sorted(artists, key=lambda artist: artist.get_zorder()):
        artist.draw(renderer)
    renderer.finalize()
    return _compact(buffer.getvalue())


def data_url(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _compact(svg: str) -> str:
    """Drop the metadata and the indentation, and cut coordinates to a hundredth of a point."""
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r' [dxy]="[^"]*"', lambda match: re.sub(r"(\.\d\d)\d+", r"\1", match[0]), svg)
    return re.sub(r"\s+", " ", svg)
