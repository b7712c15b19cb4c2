"""Neutral curves: the threshold and its frequency against a second parameter, by mode."""

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes

from vkflow.arrays import Array
from vkflow.plot import style
from vkflow.plot.picture import Picture, own_pictures
from vkflow.results import Neutral

_BUBBLE_LINES = (0, (4, 1, 1, 1, 1, 1)), "-", "-.", ":"


def thresholds(ax: Axes, result: Neutral) -> None:
    """Draw the lowest threshold in bold over the stable region, and each mode's own curve thin."""
    for curve in result.curves:
        x, y = [p.value for p in curve.points], [p.critical for p in curve.points]
        line, label = ("-", f"$m = {curve.m}$") if curve.of_thresholds else ("--", "other folds")
        ax.plot(x, y, line, color=style.colour(curve.m), linewidth=0.7, label=label)
    for bubble in result.bubbles:
        x, y = [p.value for p in bubble.points], [p.critical for p in bubble.points]
        dashes = _BUBBLE_LINES[bubble.stagnation_points // 2 % len(_BUBBLE_LINES)]
        label = f"{bubble.stagnation_points - 2} to {bubble.stagnation_points} stagnation points"
        ax.plot(x, y, linestyle=dashes, color="black", linewidth=0.9, label=label)
    style.label_parameter(ax, result.parameter)
    style.label_critical(ax, result.critical_parameter)
    ax.set_title("Neutral curves")
    if result.points:
        _envelope(ax, result)
    style.legend(ax)


def _envelope(ax: Axes, result: Neutral) -> None:
    stretches = _stretches(result)
    for m, stretch in stretches:
        _draw(ax, m, stretch[:, 0], stretch[:, 1])
    for c in result.crossovers:
        ax.plot(c.value, c.critical, "o", color="black", markerfacecolor="white", markersize=5)
    x, y, _ = np.concatenate([stretch for _, stretch in stretches]).T
    low, high = ax.get_ylim()
    low = min(low, y.min() - 0.01 * abs(y.min()))  # or a level curve would show its rounding
    high = max(high, y.max() + 0.01 * abs(y.max()))
    low -= 0.06 * (high - low)  # room for the labels
    ax.fill_between(x, low, y, color="0.93", zorder=0, label="stable")
    ax.set_ylim(low, min(high, max(result.ceiling, 1.02 * y.max())))
    ax.margins(x=0)


def frequencies(ax: Axes, result: Neutral) -> None:
    for m, stretch in _stretches(result):
        _draw(ax, m, stretch[:, 0], stretch[:, 2])
    for crossover in result.crossovers:
        ax.axvline(crossover.value, color=style.GREY, linewidth=0.7, linestyle=":")
    ax.margins(x=0, y=0.15)
    style.label_parameter(ax, result.parameter)
    ax.set(ylabel=r"frequency $\mathrm{Im}\,\lambda$", title="Frequency at the threshold")


def _stretches(result: Neutral) -> list[tuple[int, Array]]:
    """Return m and [point, value, threshold or frequency] for each stretch between crossovers."""
    sense = np.sign(result.points[-1].value - result.points[0].value) or 1.0
    # Each row is its place along the sweep, its order among rows at that place, m, and the point.
    rows = []
    for c in result.crossovers:
        for side in () if c.jump else (0, 1):
            point = c.value, c.critical, c.frequencies[side]
            rows.append((sense * c.value, side, c.modes[side], point))
    meetings = {c.value for c in result.crossovers if not c.jump}
    for p in result.points:
        if p.value not in meetings:
            rows.append((sense * p.value, 0, p.m, (p.value, p.critical, p.frequency)))
    rows.sort(key=lambda row: row[:2])
    cuts = [(sense * c.value, 0) for c in result.crossovers]
    runs = groupby(rows, key=lambda row: (row[2], sum(row[:2] > cut for cut in cuts)))
    return [(m, np.array([row[3] for row in run])) for (m, _), run in runs]


def _draw(ax: Axes, m: int, x: Array, y: Array) -> None:
    colour = style.colour(m)
    ax.plot(x, y, ".-", color=colour, linewidth=1.8, markersize=5, label=f"$m = {m}$")
    order, middle = np.argsort(x), (x.min() + x.max()) / 2
    # The label goes under the curve, where no other runs, and to the side that leaves it room.
    side = -1 if y[order[-1]] < y[order[0]] else 1
    ax.annotate(
        f"$m = {m}$",
        (middle, float(np.interp(middle, x[order], y[order]))),
        xytext=(-3 * side, -6),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="top",
        color=colour,
    )


@own_pictures.register
def _pictures(result: Neutral) -> dict[str, Picture]:
    found = {}
    if result.points or result.curves or result.bubbles:
        found["neutral"] = Picture(lambda ax: thresholds(ax, result), whole_sweep=True)
    if any(point.frequency for point in result.points):
        found["frequency"] = Picture(lambda ax: frequencies(ax, result), whole_sweep=True)
    return found
