"""Drawing charts."""

import base64
import io
import threading
import warnings
from functools import cache
from textwrap import shorten
from typing import Any

import numpy as np

from proxylib.exhibits import Chart, Layer
from proxylib.report._document import Document, Picture, Section

# Told apart with any kind of colour blindness, and in grey on paper.
COLOURS = {
    "main": "#1f5f8b",
    "second": "#d98a1f",
    "third": "#7a4f9e",
    "quiet": "#8a939b",
    "alarm": "#b3261e",
    "good": "#2e7d5b",
}
_STYLE = {
    "font.size": 8.5,
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a939b",
    "axes.titley": 1.0,  # or the place of a title that is not there is worked out
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebee",
    "legend.frameon": False,
    "xtick.color": "#4a545c",
    "ytick.color": "#4a545c",
}
_INDENT = 0.22  # inches for each level of a tree
# matplotlib's settings belong to the whole process.
_drawing = threading.Lock()


def drawn(document: Document) -> Document:
    """The document with a picture in place of each chart."""

    def draw_in(section: Section) -> Section:
        blocks = [draw(block) if isinstance(block, Chart) else block for block in section.blocks]
        parts = [draw_in(part) for part in section.parts]
        return section.model_copy(update={"blocks": blocks, "parts": parts})

    return document.model_copy(update={"sections": [draw_in(s) for s in document.sections]})


def draw(chart: Chart) -> Picture:
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.transforms import blended_transform_factory as blended
    from PIL import Image

    width, height = (9.6 if chart.wide else 4.7), max(2.9, 0.9 + 0.2 * len(chart.names))
    left = 0.75 + 0.055 * max((len(name) - 4 for name in _names(chart)), default=0)
    left += 0.15 * (chart.y_scale != "linear") + _INDENT * max(chart.depths, default=0)
    labelled = [layer for layer in chart.layers if layer.label and len(layer.x + layer.y)]
    top = 0.1 + 0.19 * -(-len(labelled) // (5 if chart.wide else 2))
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure((width, height), dpi=170)
        canvas = FigureCanvasAgg(figure)
        axes = figure.add_axes(
            (left / width, 0.5 / height, 1 - (left + 0.2) / width, 1 - (0.5 + top) / height)
        )
        for layer in chart.layers:
            _mark(axes, layer, chart)
        _label(axes, chart)
        if chart.depths:
            _branch(axes, chart)
        axes.xaxis.set_label_coords(0.5, 0.22 / height, blended(axes.transAxes, figure.transFigure))
        axes.yaxis.set_label_coords(0.2 / width, 0.5, blended(figure.transFigure, axes.transAxes))
        if labelled:
            columns = 5 if chart.wide else 2
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderpad=0)
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    image = io.BytesIO()
    # A palette makes the file a third of the size, and quicker to write.
    Image.fromarray(pixels).convert("RGB").quantize(
        palette=_palette(), dither=Image.Dither.NONE
    ).save(image, "png", compress_level=4)
    url = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return Picture(title=chart.title, caption=chart.caption, url=url, wide=chart.wide)


@cache
def _palette() -> Any:
    """Each colour fading to white, and a surface's shades. Fitting one to each picture is slow."""
    from matplotlib import colormaps
    from matplotlib.colors import to_rgb
    from PIL import Image

    inks = np.array([to_rgb(colour) for colour in (*COLOURS.values(), "black")])
    fades = 1 + np.linspace(0.04, 1, 28)[:, None, None] * (inks - 1)
    shades = 0.25 + 0.75 * colormaps["Blues"](np.linspace(0, 1, 56))[:, :3]
    colours = np.vstack([to_rgb(str(_STYLE["grid.color"])), fades.reshape(-1, 3), shades])
    # Pillow matches colours roughly, and would tint the background with one that is nearly white.
    colours = np.vstack([np.ones(3), colours[colours.min(axis=1) < 0.95]])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.round(255 * colours).astype(np.uint8).tobytes())
    return palette


def _names(chart: Chart) -> list[str]:
    most = 54 if chart.wide else 34
    return [name if len(name) <= most else name[: most - 1] + "…" for name in chart.names]


def _label(axes: Any, chart: Chart) -> None:
    from matplotlib import dates, ticker

    axes.set_xlabel(shorten(chart.x_label, 70) or chart.x_label[:70])
    axes.set_ylabel(shorten(chart.y_label, 44) or chart.y_label[:44])
    for axis, scale in ((axes.xaxis, chart.x_scale), (axes.yaxis, chart.y_scale)):
        if scale == "log":
            axes.set(**{f"{axis.axis_name}scale": "log"})
            axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))
            axis.set_minor_formatter(ticker.NullFormatter())
            low, high = sorted(axis.get_view_interval())
            if high < 100 * low:  # or it might have a single label
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        elif scale == "date":
            axis.set_major_locator(locator := dates.AutoDateLocator())  # type: ignore[no-untyped-call]
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        else:
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
            if scale == "share":
                axis.set_major_formatter(ticker.PercentFormatter(1))
    if chart.names:
        names = _names(chart)
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.yaxis.grid(False)


def _branch(axes: Any, chart: Chart) -> None:
    """The names as a tree, to the left of the axes."""
    from matplotlib.transforms import blended_transform_factory as blended

    axes.set_yticks([])
    places, parents = blended(axes.figure.dpi_scale_trans, axes.transData), {}
    for row, (name, depth) in enumerate(zip(_names(chart), chart.depths, strict=True)):
        x, parents[depth] = 0.15 + _INDENT * depth, row
        axes.text(x, row, name, transform=places, va="center", weight="normal" if depth else "bold")
        if depth:
            stem, top = x - _INDENT + 0.05, parents[depth - 1] + 0.3
            line = [stem, stem, x - 0.04], [top, row, row]
            style = {"color": COLOURS["quiet"], "linewidth": 0.8, "clip_on": False}
            axes.plot(*line, transform=places, scalex=False, scaley=False, **style)


def _mark(axes: Any, layer: Layer, chart: Chart) -> None:
    x, y, z = np.array(layer.x), np.array(layer.y), np.array(layer.z)
    style: dict[str, Any] = {"color": COLOURS[layer.tone]}
    if layer.label and len(x) + len(y):
        style["label"] = " " + layer.label[:40]  # a leading _ would hide it
    match layer.kind:
        case "points":
            size, alpha = (5, 0.9) if len(x) <= 80 else (2.6, 0.55) if len(x) < 3000 else (1.5, 0.3)
            axes.plot(x, y, "o", markersize=size, markeredgewidth=0, alpha=alpha, **style)
        case "crosses":
            axes.plot(x, y, "x", markersize=3.5 if len(x) > 10 else 7, markeredgewidth=0.9, **style)
        case "line":
            axes.plot(x, y, linewidth=0.9 if layer.tone == "quiet" else 1.4, **style)
        case "bars":
            axes.barh(range(len(x)), x, 0.7, left=z if len(z) else None, **style)
            axes.use_sticky_edges = False
        case "histogram":
            axes.stairs(y, x, fill=True, alpha=0.85, **style)
        case "band":
            axes.fill_between(x, y, z, alpha=0.18, linewidth=0, **style)
        case "across" | "upright":
            rule, places = (axes.axhline, y) if layer.kind == "across" else (axes.axvline, x)
            for place in places:
                rule(place, linewidth=1, linestyle="-" if layer.tone == "quiet" else "--", **style)
                style.pop("label", None)
        case "surface":
            heights = z.reshape(len(y), len(x))
            filled = axes.contourf(x, y, heights, 12, cmap="Blues_r", alpha=0.75)
            if np.ptp(heights) > 0:
                lines = axes.contour(
                    x, y, heights, filled.levels[::2], colors="#22303a", linewidths=0.4
                )
                axes.clabel(lines, fontsize=7, fmt="%g")
            axes.grid(False)
