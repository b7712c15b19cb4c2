"""The thresholds against the smoothing of the corner.

Each point is a threshold by `galerkin` at automatic resolution. The `polynomial` profile is drawn
at delta = 1 / mu. The sharp limits are those of `corner.profile = "sharp"`, and their references
are from NGSolve, extrapolated from delta = 0.01, 0.005 and 0.0025.

At h = 3.5, smoothing the disk raises the threshold and smoothing the side wall lowers it. So the
2131 of Gelfgat et al. matches the sharp corner, and the paper's 2116 is what a smoothed side wall
gives, at a delta inside the paper's own range of 0.005 to 0.05.
"""

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

import vkflow
from analysis.validation.figures import new_figure, save
from analysis.validation.rows import Row, near

_WIDTHS = {
    "exponential": (0.005, 0.01, 0.015, 0.02, 0.025),
    "polynomial": (0.005, 0.01, 1 / 66, 0.02, 0.025),
    "sidewall": (0.003, 0.006, 0.009, 0.012, 0.016),
}
# The aspect ratio, the critical m, the sharp limit by NGSolve, and the published thresholds.
_FLOWS = (
    (2.0, 0, 2581.2, {"the paper": 2600}),
    (3.5, 3, 2130.8, {"the paper": 2116, "Gelfgat et al.": 2131}),
)


def curve(case: vkflow.Case, profile: str) -> list[float]:
    corners = [
        {"mu": round(1 / width)} if profile == "polynomial" else {"delta": width}
        for width in _WIDTHS[profile]
    ]
    return [
        vkflow.threshold(case.replace(corner={"profile": profile, **c})).reynolds for c in corners
    ]


def draw(
    axes: Axes, curves: dict[str, list[float]], limit: float, published: dict[str, int]
) -> None:
    for (profile, values), marker in zip(curves.items(), "ox^", strict=True):
        axes.plot([0, *_WIDTHS[profile]], [limit, *values], marker=marker, label=profile)
    axes.plot(0, limit, "ks", label="sharp")
    for source, value in published.items():
        axes.axhline(value, color="grey", linestyle=":")
        axes.annotate(f"{value}, {source}", (0.025, value), ha="right", va="bottom")
    axes.set(xlabel=r"$\delta$", ylabel="critical Re")
    axes.margins(y=0.1)


def run() -> list[Row]:
    figure, rows = new_figure(10, 4.2), []
    for axes, (aspect, m, reference, published) in zip(figure.subplots(1, 2), _FLOWS, strict=True):
        case = vkflow.Case(flow={"aspect": aspect}, stability={"modes": [m]})
        for formulation in ("tau", "galerkin"):
            changes = {"corner.profile": "sharp", "resolution.formulation": formulation}
            sharp = vkflow.threshold(case.replace(changes))
            name = f"h = {aspect:g}, sharp limit by `{formulation}` (NGSolve)"
            bar = f"Its own error bar is {sharp.reynolds_error:.2f}"
            rows.append(near(name, reference, sharp.reynolds, 0.5, cause=bar))
        curves = {profile: curve(case, profile) for profile in _WIDTHS}
        draw(axes, curves, sharp.reynolds, published)
        axes.set_title(f"h = {aspect:g}, m = {m}")
        for source, value in published.items():
            name = f"h = {aspect:g}, sharp limit ({source})"
            rows.append(
                near(name, value, sharp.reynolds, cause=_where(value, sharp.reynolds, curves))
            )
    axes.legend()
    save(figure, "corners")
    return rows


def _where(value: float, limit: float, curves: dict[str, list[float]]) -> str:
    """Say at which widths the curves pass through a published value."""
    if round(limit) == value:
        return "Equal to the digits published"
    places = [
        f"`{profile}` at delta = {width:.2g}"
        for profile, values in curves.items()
        for width in PchipInterpolator([0, *_WIDTHS[profile]], np.r_[limit, values]).solve(
            value, extrapolate=False
        )
    ]
    return f"It is {' or '.join(places)}" if places else 'Published as "near" this'
