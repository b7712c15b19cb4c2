"""A parameter of a model, and the coordinate q in which it is followed."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Parameter:
    """q is the value or its logarithm, so that a change of order one is a large one. With a
    `sense` of -1, q rises as the value falls. `symbol` stands for the name in messages."""

    name: str
    logarithmic: bool = False
    symbol: str = ""
    sense: int = 1

    def q(self, value: float) -> float:
        return self.sense * (math.log(value) if self.logarithmic else float(value))

    def exact_value(self, q: float) -> float:
        return math.exp(self.sense * q) if self.logarithmic else float(self.sense * q)

    def value(self, q: float) -> float:
        """Rounding to 14 digits gives back exactly the value that a user wrote."""
        return float(f"{self.exact_value(q):.14g}") if self.logarithmic else self.exact_value(q)

    def error(self, q: float, q_error: float) -> float:
        """Return the error of the value, given that of q."""
        return self.value(q) * math.expm1(q_error) if self.logarithmic else q_error

    def descending(self) -> "Parameter":
        return replace(self, sense=-1)

    def describe(self, q: float, digits: int = 6) -> str:
        return f"{self.symbol or self.name} = {float(f'{self.value(q):.{digits}g}'):g}"
