"""Figures of results. `draw` makes one picture, and `figure` lays out a result's usual panels."""

from vkflow.plot.catalogue import draw, kinds
from vkflow.plot.graphs import (  # noqa: F401 (they register the pictures of their own results)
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
from vkflow.plot.page import figure, rendered

__all__ = ["draw", "figure", "kinds", "rendered"]
