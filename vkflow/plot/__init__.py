"""Figures of results. `draw` makes one picture, and `figure` lays out a result's usual panels."""

# These register the pictures of their own results.
from vkflow.plot import (  # noqa: F401
    branch,
    diagram,
    gains,
    history,
    interaction,
    neutral,
    scan,
    sensitivity,
    spectrum,
)
from vkflow.plot.catalogue import draw, kinds
from vkflow.plot.page import figure, rendered

__all__ = ["draw", "figure", "kinds", "rendered"]
