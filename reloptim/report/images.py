"""Figures as files."""

import io
import warnings

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

_DPI = 150


def plot_bytes(figure: Figure, kind: str) -> bytes:
    """A figure as 'png' or 'svg', the same from one run to the next."""
    content = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.hashsalt": "reloptim", "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        # A file's name may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _lay_out(figure)
        if kind == "svg":
            figure.savefig(content, format=kind, dpi=_DPI, metadata={"Date": None})
        else:
            figure.savefig(content, format=kind, dpi=_DPI, pil_kwargs={"compress_level": 3})
            _pin_labels(figure)
    return content.getvalue()


def _lay_out(figure: Figure) -> None:
    """Fix the places of the axes, which every save would otherwise measure afresh."""
    engine = figure.get_layout_engine()
    if engine is None:
        return
    figure.set_dpi(_DPI)
    FigureCanvasAgg(figure)
    for axes in figure.axes:
        # Neither takes any room, and measuring either measures every tick again.
        axes.spines[:].set_in_layout(False)
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
    engine.execute(figure)
    figure.set_layout_engine(None)


def _pin_labels(figure: Figure) -> None:
    """Keep each axis's label where it was just drawn. Finding that place measures every tick."""
    if figure.dpi == _DPI:
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                to_axes = axis.label.get_transform() - axes.transAxes
                axis.set_label_coords(*to_axes.transform(axis.label.get_position()))
