"""A branch of steady states: its stability and bifurcations, and the bubbles on its axis."""

from itertools import groupby, pairwise

from matplotlib.axes import Axes

from vkflow.plot import style
from vkflow.plot.picture import Picture, own_pictures
from vkflow.results import Bifurcation, Branch, BranchPoint

_MARKERS = {"hopf": "o", "steady": "s", "fold": "^"}
_NAMES = {"hopf": "Hopf"}


def branch(ax: Axes, result: Branch) -> None:
    """Draw the kinetic energy, solid where the flow is stable and dashed where it is not."""
    for stable, run in groupby(_segments(result), key=lambda segment: segment[0]):
        pieces = list(run)
        x, y = zip(pieces[0][1], *(piece[2] for piece in pieces), strict=True)
        line, label = ("-", "stable") if stable else ("--", "unstable")
        ax.plot(x, y, line, color="black", linewidth=1.4 if stable else 1.0, label=label)
    x, y = zip(*((p.value, p.kinetic_energy) for p in result.points), strict=True)
    ax.plot(x, y, ".", color="black", markersize=3)
    for b in result.bifurcations:
        shape, label = _MARKERS.get(b.kind, "*"), f"{_NAMES.get(b.kind, b.kind)}, m = {b.m}"
        ax.plot(b.value, b.kinetic_energy, shape, color=style.colour(b.m), label=label)
    style.label_parameter(ax, result.parameter)
    ax.set(ylabel="kinetic energy", title="Steady states")
    style.legend(ax)
    for text in key.get_texts() if (key := ax.get_legend()) else ():
        text.set(**style.LITERAL)


def _segments(result: Branch) -> list[tuple[bool, tuple[float, float], tuple[float, float]]]:
    """Return whether it is stable, and the two ends, of each piece between points and crossings."""
    segments = []
    for i, (first, last) in enumerate(pairwise(result.points)):
        between = [b for b in result.bifurcations if b.after == i]
        between.sort(key=lambda b: abs(b.value - first.value))
        states: list[BranchPoint | Bifurcation] = [first, *between, last]
        stops = [(p.value, p.kinetic_energy) for p in states]
        for j, (start, end) in enumerate(pairwise(stops)):
            ends = [first] * (j == 0) + [last] * (j == len(between))
            segments.append((bool(ends) and not any(p.unstable for p in ends), start, end))
    return segments


def bubbles(ax: Axes, result: Branch) -> None:
    """Draw the stagnation points on the axis, joined in pairs, and where their number changes."""
    for p in result.points:
        if len(p.axis_stagnation) % 2 == 0:
            z = [height / p.flow.aspect for height in p.axis_stagnation]
            ax.vlines([p.value] * len(z[::2]), z[::2], z[1::2], style.RED, linewidth=3, alpha=0.35)
    found = [(p.value, z / p.flow.aspect) for p in result.points for z in p.axis_stagnation]
    ax.plot(*zip(*found, strict=True), "o", color=style.RED, markersize=3.5)
    for event in result.bubbles:
        ax.axvline(event.value, color=style.GREY, linewidth=0.7, linestyle=":")
    ax.update_datalim([(p.value, 0) for p in result.points])
    ax.autoscale_view()
    style.label_parameter(ax, result.parameter)
    ax.set(ylim=(-0.5, 0.5), ylabel="$z / h$", title="Stagnation points on the axis")


@own_pictures.register
def _pictures(result: Branch) -> dict[str, Picture]:
    found = {}
    if result.points:
        found["branch"] = Picture(lambda ax: branch(ax, result), whole_sweep=True)
    if any(point.axis_stagnation for point in result.points):
        found["bubbles"] = Picture(lambda ax: bubbles(ax, result), whole_sweep=True)
    return found
