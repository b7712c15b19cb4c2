"""The sharp corner against an independent code.

The thresholds, the energy and the torques are in the first table. Two different treatments of the
corner agree on them in that code. The velocities are those at h = 2 and Re = 1000.
"""

import numpy as np

import vkflow
from analysis.validation.rows import INDEPENDENT, Row, against, below, equal, near

# The keys, and m, Re with its uncertainty, and the frequency. At h = 0.25, m = 7 comes earlier.
THRESHOLDS = (
    ({"h": 2}, 0, 2581.201, 0.002, 0.234852),
    ({"h": 3.5}, 3, 2130.77, 0.01, -0.297075),
    ({"h": 2, "top": -1}, 1, 349.8777, 0.0002, 0.0),
    ({"h": 0.25, "top": -1, "modes": 8}, 8, 908.146, 0.001, 0.0),
)
STEADY = vkflow.Case(h=2, Re=1000)
ENERGY, FINITE_TORQUE, GAP, GAP_TORQUE = 0.049920, 0.012677, 1e-4, 0.049518
LAST_DIGIT = 5e-7
# r, z and the velocity, which is good to 2e-4.
VELOCITIES = np.array(
    [
        [0.5, -0.99, 0.05905, 0.40749, -0.00133],
        [0.9, -0.98, 0.11743, 0.64056, 0.00540],
        [0.99, -0.9, -0.00075, 0.11372, 0.05982],
        [0.5, 0.3, -0.002123, 0.092896, -0.021629],
    ]
)


def run() -> list[Row]:
    rows = []
    for keys, m, reynolds, uncertainty, frequency in THRESHOLDS:
        found = vkflow.threshold(vkflow.Case(keys))
        name = ", ".join(f"{key} = {value}" for key, value in keys.items())
        rows.append(equal(f"{name}: m", m, found.m))
        ours = found.value, found.value_error
        rows.append(against(f"{name}: Re", reynolds, uncertainty, *ours, INDEPENDENT))
        rows += [near("Frequency", frequency, found.frequency, 1e-5)] if frequency else []
    sharp, rig = (vkflow.steady(case) for case in (STEADY, STEADY.replace(gap=GAP)))
    ours = sharp.kinetic_energy, sharp.kinetic_energy_error
    rows.append(against("h = 2, Re = 1000: kinetic energy", ENERGY, LAST_DIGIT, *ours, INDEPENDENT))
    for name, reference, flow, key in (
        ("Finite part of the bottom's torque", FINITE_TORQUE, sharp, "torque_finite_part"),
        (f"That torque with a gap of {GAP:g}", GAP_TORQUE, rig, "torque"),
    ):
        own = flow.to_dict()
        ours = own[key]["bottom"], own[f"{key}_error"]["bottom"]
        rows.append(against(name, reference, LAST_DIGIT, *ours, INDEPENDENT))
    r, z, *velocity = VELOCITIES.T
    difference = float(abs(sharp.velocity(r, 0, z) - velocity).max())
    return [*rows, below("Largest difference in velocity at four points", "", difference, 2e-4)]
