"""Which classes of perturbation a scan looks at."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from vkflow.errors import ComputationError
from vkflow.parallel.ranks import ALONE, Ranks

T = TypeVar("T")

# The highest mode is clearly more stable when its decay rate exceeds that of the most dangerous
# mode by this share of the scale of growth rates.
_CLEARLY = 0.1
# A flow whose modes are still not more stable by here is not resolved.
_HIGHEST = 96


@dataclass
class ModeScan:
    """A given list of modes, or one that widens until the highest are clearly more stable.

    A list that has widened stays wide, so that a mode is followed once it has mattered.
    """

    modes: list[int]
    automatic: bool = False
    scale: float = 1.0
    ranks: Ranks = ALONE

    def each(self, work: Callable[[int], T], modes: Sequence[int]) -> dict[int, T]:
        return dict(zip(modes, self.ranks.share(work, modes), strict=True))

    def all(self, work: Callable[[int], T], growth: Callable[[T], float]) -> dict[int, T]:
        """Do the work for every mode. `growth` reads the leading growth rate from its result."""
        results = self.each(work, self.modes)
        while self.widen([growth(result) for result in results.values()]):
            results |= self.each(work, self.modes[-1:])
        return results

    def widen(self, growth: list[float]) -> bool:
        """Add a mode if these growth rates of the present ones call for it, and say whether."""
        if not self.automatic:
            return False
        falling = growth[-3] > growth[-2] > growth[-1]
        if falling and growth[-1] < min(max(growth), 0) - _CLEARLY * self.scale:
            return False
        if self.modes[-1] >= _HIGHEST:
            raise ComputationError(
                f"modes up to m = {_HIGHEST} do not become more stable; name the modes with "
                "stability.modes, or raise the resolution"
            )
        self.modes.append(self.modes[-1] + 1)
        return True
