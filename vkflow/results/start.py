"""What a result offers to another computation as its start."""

from dataclasses import dataclass

from vkflow.case import Case
from vkflow.case.parameters import DRIVING
from vkflow.results.branch import Bifurcation
from vkflow.results.views import Frame

# The keys of a flow that cannot be continued from one value to another.
_STRUCTURE = (
    "flow.lid",
    "heat.sidewall",
    "magnetic.outside",
    "corner.profile",
    "corner.gap",
    "corner.mu",
    "corner.points",
)


@dataclass(frozen=True, eq=False)
class Start:
    """The frame has every parameter of its file, whose case is `case`.

    `bifurcation` is one that was chosen there, in a sweep of `parameter`, and `before` is the
    sweep's last point before it. If the flow is a threshold's, `threshold` is that bifurcation.
    """

    frame: Frame
    bifurcation: Bifurcation | None = None
    parameter: str | None = None
    case: Case | None = None
    threshold: Bifurcation | None = None
    before: Frame | None = None

    @property
    def is_steady_state(self) -> bool:
        """Whether the flow is a steady axisymmetric solution."""
        frame = self.frame
        return bool(frame.solved and not frame.period and not any(frame.flow.modes))

    @property
    def is_basic_threshold(self) -> bool:
        """Whether this is a threshold that a search from pure diffusion found. Newton's method may
        be singular there, and the flow from pure diffusion is the same one."""
        return self.frame.solved == "basic" and bool(self.threshold) and self.parameter in DRIVING

    def differs_in_kind(self, case: Case) -> bool:
        """Tell whether a case has other walls than the file's, or heat or a field where that has
        none."""
        return self.case is not None and any(self.case[key] != case[key] for key in _STRUCTURE)
