"""What the verbs return. A result file holds exactly these fields, under these names.

A field with `repr=False` is stored in files, but left out of JSON.
"""

from vkflow.results.base import FlowResult, GridSize, Result
from vkflow.results.simulation import Checkpoint, Probe, Series, Simulation, Snapshot
from vkflow.results.stability import (
    Derivatives,
    Eigenvalue,
    EnergyBudget,
    Landau,
    Multiplier,
    Refinement,
    Secondary,
    Sensitivity,
    Spectrum,
    Steady,
    Threshold,
    Torque,
)
from vkflow.results.sweeps import (
    Bifurcation,
    Branch,
    BranchPoint,
    BubbleEvent,
    Crossover,
    Neutral,
    NeutralCurve,
    NeutralPoint,
)

__all__ = [
    "KINDS",
    "Bifurcation",
    "Branch",
    "BranchPoint",
    "BubbleEvent",
    "Checkpoint",
    "Crossover",
    "Derivatives",
    "Eigenvalue",
    "EnergyBudget",
    "FlowResult",
    "GridSize",
    "Landau",
    "Multiplier",
    "Neutral",
    "NeutralCurve",
    "NeutralPoint",
    "Probe",
    "Refinement",
    "Result",
    "Secondary",
    "Sensitivity",
    "Series",
    "Simulation",
    "Snapshot",
    "Spectrum",
    "Steady",
    "Threshold",
    "Torque",
]

KINDS: dict[str, type[Result]] = {
    kind.verb: kind
    for kind in (
        Steady,
        Spectrum,
        Threshold,
        Landau,
        Sensitivity,
        Secondary,
        Simulation,
        Branch,
        Neutral,
    )
}
