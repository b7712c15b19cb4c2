"""The kinds of picture, which of them a result has, and which it usually shows."""

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches

from matplotlib.axes import Axes

from vkflow import results
from vkflow.errors import InputError
from vkflow.plot import (
    base_flow,
    branch,
    coefficients,
    history,
    isosurface,
    neutral,
    sections,
    sensitivity,
    spectrum,
)
from vkflow.plot.subject import disturbance_of, flow_of
from vkflow.process import blas_threads

_GRAPH = 0.75  # height over width
# The panels of each verb's figure. The first is its main picture.
_USUAL = {
    "steady": "streamlines swirl coefficients",
    "spectrum": "spectrum streamlines mode",
    "threshold": "mode streamlines cross-section isosurface",
    "landau": "mode streamlines cross-section isosurface",
    "sensitivity": "sensitivity mode adjoint budget",
    "secondary": "streamlines isosurface multipliers spectrum coefficients",
    "simulate": "probes power energy streamlines isosurface coefficients",
    "branch": "branch bubbles",
    "neutral": "neutral frequency",
}


@dataclass(frozen=True)
class Picture:
    """`shape` is the height of its axes over their width, if that is fixed by the geometry."""

    paint: Callable[[Axes], None]
    shape: float | None = None


def pictures(result: results.Result) -> dict[str, Picture]:
    """Return every picture that the result has the data for, by kind."""
    if not isinstance(result, results.Result):
        raise InputError(f"a picture needs a result, such as vkflow.load({result!r})")
    return _of_fields(result) | _of_numbers(result)


def _of_fields(result: results.Result) -> dict[str, Picture]:
    flow, found = flow_of(result), {}
    if flow is None:
        return {}
    found["streamlines"] = Picture(lambda ax: base_flow.streamlines(ax, flow), flow.aspect / 2)
    found["swirl"] = Picture(lambda ax: base_flow.swirl(ax, flow), flow.aspect / 2)
    fields = {"flow": flow}
    if disturbance := disturbance_of(result):
        mode, name = disturbance
        tall = mode.aspect / 2
        found["mode"] = Picture(lambda ax: sections.meridional(ax, mode, name), tall)
        found["cross-section"] = Picture(lambda ax: sections.horizontal(ax, mode, name), 1.0)
        found["isosurface"] = Picture(
            lambda ax: isosurface.isosurface(ax, mode, name), tall + isosurface.TILT
        )
        fields |= {} if any(flow.modes) else {"mode": mode}
    if isinstance(result, results.Sensitivity | results.Landau):
        adjoint, title = result.adjoint, f"Adjoint $m = {result.m}$"
        found["adjoint"] = Picture(lambda ax: sections.meridional(ax, adjoint, title), tall)
    found["coefficients"] = Picture(lambda ax: coefficients.decay(ax, fields))
    return found


def _of_numbers(result: results.Result) -> dict[str, Picture]:
    found = {}
    if isinstance(result, results.Spectrum | results.Secondary) and result.eigenvalues:
        paired = isinstance(result, results.Spectrum)
        found["spectrum"] = Picture(lambda ax: spectrum.eigenvalues(ax, result.eigenvalues, paired))
    if isinstance(result, results.Secondary) and result.multipliers:
        found["multipliers"] = Picture(lambda ax: spectrum.multipliers(ax, result.multipliers), 1.0)
    if isinstance(result, results.Sensitivity):
        tall = result.flow.aspect / 2
        found["sensitivity"] = Picture(lambda ax: sensitivity.wavemaker(ax, result), tall)
        found["budget"] = Picture(lambda ax: sensitivity.budget(ax, result))
    if isinstance(result, results.Branch) and result.points:
        found["branch"] = Picture(lambda ax: branch.branch(ax, result))
        if any(point.axis_stagnation for point in result.points):
            found["bubbles"] = Picture(lambda ax: branch.bubbles(ax, result))
    if isinstance(result, results.Neutral) and result.points:
        found["neutral"] = Picture(lambda ax: neutral.thresholds(ax, result))
        if any(point.frequency for point in result.points):
            found["frequency"] = Picture(lambda ax: neutral.frequencies(ax, result))
    if isinstance(result, results.Simulation) and len(result.series.time):
        found["energy"] = Picture(lambda ax: history.energy(ax, result))
        if result.probes:
            found["probes"] = Picture(lambda ax: history.probes(ax, result))
        if result.probes and len(result.series.time) >= history.FEWEST_SAMPLES:
            found["power"] = Picture(lambda ax: history.power(ax, result))
    return found


def kinds(result: results.Result) -> list[str]:
    """Return the kinds of picture that a result has."""
    return sorted(pictures(result))


def chosen(result: results.Result, kind: str | None) -> list[Picture]:
    """Return the picture of one kind, or with no kind the result's usual panels."""
    found = pictures(result)
    if not found:
        raise InputError(f"this result of `{result.verb}` has no points to draw")
    if kind is None:
        return [found[name] for name in _USUAL[result.verb].split() if name in found]
    if (name := str(kind).lower()) in found:
        return [found[name]]
    advice = "".join(f"did you mean {near}? " for near in get_close_matches(name, found, 1, 0.7))
    if name in ("probes", "power") and isinstance(result, results.Simulation):
        advice = f"it needs time.probes, and {history.FEWEST_SAMPLES} samples for a spectrum. "
    raise InputError(
        f"this result of `{result.verb}` has no picture {kind!r}{': ' if advice else '. '}{advice}"
        f"Its kinds are {', '.join(sorted(found))}"
    )


def draw(result: results.Result, kind: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw one kind of picture, by default the result's main one, and return its axes.

    With no `ax` it opens a new pyplot figure. `isosurface` takes plain or three-dimensional axes.
    """
    picture = chosen(result, kind)[0]
    if ax is None:
        from matplotlib import pyplot

        height = 3.6 * min(max(picture.shape or _GRAPH, 0.4), 1.5)
        ax = pyplot.subplots(figsize=(5.2, height + 0.9), layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    elif ax.name == "3d" and str(kind).lower() != "isosurface":
        raise InputError("only the isosurface can be drawn on three-dimensional axes")
    with blas_threads():
        picture.paint(ax)
    return ax
