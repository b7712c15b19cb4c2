"""A plane of two parameters: p is the coordinate of the swept one, and r of the critical one."""

from dataclasses import dataclass
from typing import Any

from vkflow.physics.model import Model
from vkflow.physics.parameters import Parameter


@dataclass(frozen=True)
class Axes:
    model: Model
    swept: Parameter
    critical: Parameter

    def model_at(self, p: float, r: float) -> Model:
        return self.model.at(self.swept, p).at(self.critical, r)

    def values(self, p: float, r: float) -> dict[str, Any]:
        """Return a place as results hold it. They give Re whether or not it varies."""
        value, critical = self.swept.value(p), self.critical.exact_value(r)
        model = self.model.varied(**{self.swept.name: value, self.critical.name: critical})
        return {"value": value, "critical": critical, "reynolds": model.reynolds}

    def located(self, p: float, r: float, r_error: float | None) -> dict[str, Any]:
        error = None if r_error is None else self.critical.error(r, float(r_error))
        own = error if self.critical.name == "reynolds" else None
        return self.values(p, r) | {"critical_error": error, "reynolds_error": own}
