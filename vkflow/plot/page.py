"""A whole figure: panels in rows under a caption. It uses no pyplot, and so needs no display.

Lengths are in inches.
"""

from io import BytesIO

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from vkflow import results
from vkflow.plot import style
from vkflow.plot.caption import caption
from vkflow.plot.catalogue import chosen, paint
from vkflow.plot.picture import Picture, sectioned
from vkflow.process import blas_threads

_GRAPH = (3.7, 2.8)
_WIDEST, _TALLEST, _SQUARE = 3.7, 3.9, 2.8
_GAP, _MARGIN, _CAPTION = 0.25, 0.1, 0.4
_PANELS_IN_A_ROW, _ROW_WIDTH = 3, 15.0
_DOTS_PER_INCH = 200


def figure(
    result: results.Result,
    kind: str | None = None,
    height: float | None = None,
    angle: float | None = None,
) -> Figure:
    """Return a figure of one kind of picture, or of the result's usual panels. Its sections are at
    the `height` and the `angle` in degrees, or else where the disturbance is strongest."""
    panels = sectioned(chosen(result, kind), height, angle)
    if kind is None and result._panels.startswith("mode streamlines") and not result.case.heat:
        panels[:2] = panels[1::-1]  # the flow before its mode
    with rc_context({"font.size": 10, "axes.titlesize": 11}), blas_threads():
        page = Figure(figsize=(_ROW_WIDTH, _ROW_WIDTH))
        page.set_layout_engine("none")
        FigureCanvasAgg(page)
        for panel in panels:
            across, up = _size(panel)
            paint(page.add_axes((0, 0, across / _ROW_WIDTH, up / _ROW_WIDTH)), panel, result)
        _arrange(page, caption(result, panels[0].whole_sweep))
    return page


def rendered(page: Figure, file_format: str) -> bytes:
    """Return the figure as a png, pdf or svg file."""
    image = BytesIO()
    # Journals refuse the Type 3 fonts that are matplotlib's default in a PDF.
    with rc_context({"pdf.fonttype": 42}):
        page.savefig(image, format=file_format, dpi=_DOTS_PER_INCH)
    return image.getvalue()


def _size(panel: Picture) -> tuple[float, float]:
    if panel.shape is None:
        return panel.size or _GRAPH
    height = min(_SQUARE * max(panel.shape, 1) ** 0.6, _TALLEST)
    width = min(height / panel.shape, _WIDEST)
    return width, width * panel.shape


def _arrange(page: Figure, words: str) -> None:
    """Size the page and place its axes by their measured labels, in centred rows.

    Matplotlib's own layouts put axes on a grid, which wastes space around those of fixed shape.
    """
    inches = page.dpi_scale_trans.inverted()
    title = page.suptitle(words, va="top", **style.LITERAL)
    outer = [ax.get_tightbbox().transformed(inches) for ax in page.axes]  # type: ignore[union-attr]
    inner = [ax.get_window_extent().transformed(inches) for ax in page.axes]
    count = len(outer)
    in_a_row = count
    if count > _PANELS_IN_A_ROW and sum(box.width + _GAP for box in outer) > _ROW_WIDTH:
        in_a_row = (count + 1) // 2
    rows = [range(i, min(i + in_a_row, count)) for i in range(0, count, in_a_row)]
    widths = [sum(outer[i].width + _GAP for i in row) - _GAP for row in rows]
    width = max(*widths, title.get_window_extent().transformed(inches).width) + 2 * _MARGIN

    middles = [(box.y0 + box.y1) / 2 for box in inner]
    corners, depth = [], _MARGIN + _CAPTION
    for row, row_width in zip(rows, widths, strict=True):
        depth += max(outer[i].y1 - middles[i] for i in row)
        left = (width - row_width) / 2
        for i in row:
            corners.append((left + inner[i].x0 - outer[i].x0, depth + inner[i].height / 2))
            left += outer[i].width + _GAP
        depth += max(middles[i] - outer[i].y0 for i in row) + _GAP
    height = depth - _GAP + _MARGIN

    page.set_size_inches(width, height)
    title.set_y(1 - _MARGIN / height)
    for ax, box, (left, down) in zip(page.axes, inner, corners, strict=True):
        ax.set_position((left / width, 1 - down / height, box.width / width, box.height / height))
