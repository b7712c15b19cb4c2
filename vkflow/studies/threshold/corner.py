"""What the smoothing of the corners costs: an estimate of the sharp corner's threshold.

A threshold is R + a w^2 + ... in the width w of the smoothing. So it is located again with half the
width, and with half of that for as long as it moves much, and the last two are extrapolated.
"""

import logging
from dataclasses import replace

from vkflow.bifurcation.continuation.crossing import Crossing, locate
from vkflow.bifurcation.continuation.samples import StabilityAnalysis
from vkflow.errors import ComputationError, ConvergenceError
from vkflow.physics.model import Model
from vkflow.studies.common.critical import FIRST_LEVEL, Critical, accuracy
from vkflow.studies.common.grids import Level
from vkflow.studies.common.job import Job

log = logging.getLogger(__name__)

# A larger shift than this share of the threshold gets a warning.
LARGE_SHIFT = 0.02
# While halving moves q by more than this, the terms after the square still count.
_SETTLED = 0.025
# The shift is given to two digits, so each move of the crossing is found to this share of itself.
_SHARE = 2e-3
# A smoothing as wide as the cylinder comes down to the default in this many halvings.
_MOST_HALVINGS = 7
# A crossing that is lost over this share of a halving has ended.
_SMALLEST_STEP = 1 / 20
# The critical m of a flat cavity moves with the corner, but by less than this at each halving.
_NEIGHBOURS = 2


def corner_shift(job: Job, found: Critical) -> float | None:
    """Return the sharp corner's threshold less this one, and warn if that is large."""
    parameter = found.parameter
    if parameter.name == "delta":
        return None
    log.info("estimating the effect of the corner")
    try:
        change = _change_in_q(job, found)
    except ComputationError as error:
        job.warnings.add(f"the effect of the corner's smoothing could not be estimated: {error}")
        return None
    value = parameter.exact_value(found.crossing.q)
    shift = parameter.exact_value(found.crossing.q + change) - value
    if abs(shift) > LARGE_SHIFT * parameter.unit(value):
        share = f" ({shift / value:+.0%})" if parameter.logarithmic else ""
        rounded = float(f"{shift:.2g}")
        job.warnings.add(
            f"the corner's smoothing matters here: a sharp corner would move the threshold by "
            f"about {rounded:+g}{share}, and may change m. The error bar leaves that out. Match "
            'corner.delta to your gap, or set corner.profile = "sharp".'
        )
    return shift


def _change_in_q(job: Job, found: Critical) -> float:
    """Each pair of thresholds comes from one grid, whose own error then cancels."""
    model, parameter, total = found.model, found.parameter, 0.0
    galerkin = replace(
        job,
        case=job.case.replace(
            resolution={"radial": None, "axial": None, "formulation": "galerkin"}
        ),
    )
    crossing = found.refinement.levels[0][1]
    for halving in range(_MOST_HALVINGS):
        if (sharper := model.sharpened(2)) is None:
            return 0.0
        resolved = sharper if halving else model
        level = galerkin.grids.level(resolved.at(parameter, crossing.q), FIRST_LEVEL)
        crossing = _located(job, found, model, level, crossing)
        after = _halved(job, found, model, level, crossing)
        if abs(after.q - crossing.q) > _SETTLED:
            after = _lowest_neighbour(job, found, sharper, level, after)
        if abs(change := after.q - crossing.q) <= _SETTLED:
            return total + 4 / 3 * change
        model, crossing, total = sharper, after, total + change
    raise ConvergenceError("the threshold keeps moving as the corner sharpens")


def _halved(job: Job, found: Critical, model: Model, level: Level, start: Crossing) -> Crossing:
    """Follow a crossing to half the width, in smaller steps where a step loses it."""
    done, step, crossing, drift = 0.0, 1.0, start, 0.0
    while done < 1:
        ahead = min(done + step, 1.0)
        point = (
            replace(crossing.point, q=crossing.q + drift * (ahead - done))
            if done
            else crossing.point
        )
        try:
            after = _located(
                job,
                found,
                model.sharpened(2**ahead) or model,
                level,
                replace(crossing, point=point),
            )
        except ConvergenceError:
            if (step := step / 4) < _SMALLEST_STEP:
                raise
            continue
        drift, crossing, done = (after.q - crossing.q) / (ahead - done), after, ahead
    return crossing


def _located(job: Job, found: Critical, model: Model, level: Level, guess: Crossing) -> Crossing:
    family = job.family(model, found.parameter, level)
    return locate(job.engine, family, guess, accuracy(job), share=_SHARE)


def _lowest_neighbour(
    job: Job, found: Critical, model: Model, level: Level, crossing: Crossing
) -> Crossing:
    """Return the crossing of a scanned mode near this one's m, if that comes first."""
    m, scan = crossing.pair.m, job.scan(model)
    near = range(max(m - _NEIGHBOURS, 0), m + _NEIGHBOURS + 1)
    modes = [k for k in near if k != m and (scan.automatic or k in scan.modes)]
    growing = StabilityAnalysis(job.engine, scan).sample(crossing.point, modes).unstable
    if not growing:
        return crossing
    guess = replace(crossing, pair=max(growing, key=lambda pair: pair.growth))
    return _located(job, found, model, level, guess)
