"""The result of a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from vkflow.arrays import Array
from vkflow.fields.field import Field
from vkflow.results.base import FlowResult


@dataclass(frozen=True)
class Probe:
    point: tuple[float, ...]
    velocity: tuple[float, ...]
    period: float | None


@dataclass(frozen=True, eq=False)
class Series:
    """Samples of a simulation. The first axis of each array is the sample."""

    time: Array
    dt: Array
    cfl: Array
    mode_energy: Array  # [sample, m]
    torque: Array  # [sample, bottom or top or side wall]
    power: Array
    dissipation: Array
    probes: Array  # [sample, probe, component]


@dataclass(frozen=True, eq=False)
class Snapshot:
    time: float
    flow: Field


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """What a resumed run needs: the flows of the last whole steps, latest first and `dt` apart,
    the number of the latest, and the time and step from which that `dt` has held."""

    flows: tuple[Field, ...]
    step: int
    epoch_time: float
    epoch_step: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(FlowResult):
    verb = "simulate"
    time: float
    steps: int
    dt: float
    finished: bool
    seconds_per_step: float
    kinetic_energy: float
    mode_energy: tuple[float, ...]
    probes: tuple[Probe, ...]
    flow: Field = field(repr=False)
    checkpoint: Checkpoint = field(repr=False)
    series: Series = field(repr=False)
    snapshots: Sequence[Snapshot] = field(repr=False)
