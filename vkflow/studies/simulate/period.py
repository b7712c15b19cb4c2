"""The period of a signal, from the times of its latest maxima."""

import numpy as np
import scipy

from vkflow.arrays import Array

# Two cycles show a repeat, and a dozen average out the sampling without reaching into a transient.
_FEWEST_CYCLES, _MOST_CYCLES = 2, 12
# Enough for a period that has doubled twice.
_MOST_PEAKS_IN_A_CYCLE = 6
# A transient may modulate the length of a cycle by the first share, and its height by the second,
# so that a flow which is still settling or slowly growing has a period too.
_REGULAR, _STEADY = 0.05, 0.5
# A cycle of several peaks must repeat this exactly, or chance would find one in any signal.
_EXACT, _EXACT_HEIGHT = 1e-4, 1e-2
# To count as a subharmonic, it must also be this much more regular than the single peaks are.
_SHARPER = 1e-3
# A swing below this is the rounding error of a steady flow.
_ROUNDING = 1e-11
# A spline cannot place a maximum with fewer.
_SAMPLES_PER_PEAK = 4


def period(times: Array, signals: Array) -> float | None:
    """Return the period of [sample, component] at its end, or None if it has none."""
    if len(times) < _SAMPLES_PER_PEAK * (_FEWEST_CYCLES + 1):
        return None
    signal = signals[:, np.argmax(np.ptp(signals[len(times) // 2 :], axis=0))]
    spline = scipy.interpolate.CubicSpline(times, signal)
    turns = spline.derivative().roots(extrapolate=False)
    peaks = turns[np.isfinite(turns) & (spline(turns, 2) < 0)]
    found, spread = None, np.inf
    for per_cycle in range(1, _MOST_PEAKS_IN_A_CYCLE + 1):
        marks = peaks[::-per_cycle][: _MOST_CYCLES + 1]
        cycles = _regular_cycles(marks, times, signal, per_cycle)
        lengths = -np.diff(marks[: cycles + 1])
        if cycles >= _FEWEST_CYCLES + (per_cycle > 1) and np.ptp(lengths) < _SHARPER * spread:
            # Tapered weights average out a modulation, wherever in it the record ends.
            found = float(np.average(lengths, weights=np.hanning(cycles + 2)[1:-1]))
            spread = np.ptp(lengths)
            if per_cycle > 1 or spread <= 30 * _EXACT * found:
                break
    return found


def _regular_cycles(marks: Array, times: Array, signal: Array, peaks: int) -> int:
    """Count the cycles between marks, latest first, that repeat the latest one."""
    last_height = None
    for i in range(len(marks) - 1):
        inside = signal[(times >= marks[i + 1]) & (times <= marks[i])]
        if len(inside) < _SAMPLES_PER_PEAK * peaks:
            return i
        length, height = marks[i] - marks[i + 1], np.ptp(inside)
        regular = abs(length / (marks[0] - marks[1]) - 1) <= (_REGULAR if peaks == 1 else _EXACT)
        current = times[-1] - marks[0] <= 1.1 * length or i > 0
        steady = last_height is None or abs(np.log(height / last_height)) <= (
            _STEADY if peaks == 1 else _EXACT_HEIGHT
        )
        if not (height > _ROUNDING and regular and current and steady):
            return i
        last_height = height
    return max(len(marks) - 1, 0)
