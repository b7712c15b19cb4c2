import numpy as np
import pytest
import toys

from vkflow.bifurcation.continuation import corrector, envelope
from vkflow.bifurcation.continuation.branches import SolutionCurve
from vkflow.bifurcation.continuation.corrector import Direction
from vkflow.bifurcation.continuation.detector import CrossingDetector
from vkflow.bifurcation.continuation.onset import OnsetSearch
from vkflow.bifurcation.continuation.samples import StabilityAnalysis
from vkflow.bifurcation.eigen.modes import ModeScan
from vkflow.bifurcation.system import Point


def test_a_fold_is_rounded_and_located(engine):
    points, (event,) = toys.trace(engine, toys.fold, [0], 0.0, (-0.5, 2), 0.3)
    assert event.fold and event.q == pytest.approx(1, abs=1e-6)
    assert points[-1].x[0] == pytest.approx(-np.sqrt(1.5) / 10)


class Costly(toys.Toy):
    costly = True


@pytest.mark.parametrize("share", [0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
@pytest.mark.parametrize("length", [0.004, 0.02])
@pytest.mark.parametrize("folds", [True, False])
def test_a_costly_fold_is_known_wherever_it_lies_on_a_step(engine, share, length, folds):
    """The branch is all but upright, so its crossing is only extrapolated from an end. The other
    branch has the same eigenvalue, of a mode across it, and does not turn."""

    def height(s):
        return 0.02 * s**2 if folds else 0.02 * s * (s + 2 * length)

    def family(q):
        def rates(x):
            s = 10 * x[0]
            return np.array([q - height(s), -x[1] * (1 if folds else s)])

        return Costly(rates, None)

    analysis, branch = toys.analysis(engine, [0], 2), SolutionCurve(engine, family, 1e-13)
    start, end = (
        analysis.sample(Point(height(s), family(height(s)), np.array([s / 10, 0])))
        for s in (-share * length, (1 - share) * length)
    )
    a, b = (
        min(own.pairs[0], key=lambda pair: -abs(pair.vector[1 - folds])) for own in (start, end)
    )
    detector = CrossingDetector(analysis, lambda _: branch, [start, end], True, np.inf, 1e-5)
    assert detector.located(start.point, a, end.point, b).fold == folds


def test_a_costly_tangent_is_right_on_a_branch_that_is_all_but_upright(engine):
    rng = np.random.default_rng(0)
    for _ in range(20):
        rates, mixing = np.r_[2e-3, rng.uniform(0.05, 1, 39)], rng.normal(size=40) / 6
        mixing[0] = 0.2

        def family(q, r=rates, c=mixing):
            return Costly(lambda x: c * q - r * x, None)

        exact = Direction(mixing / rates, 1.0).unit()
        forward = Direction(exact.x + rng.normal(size=40) * 3e-4, exact.q)
        found = corrector.tangent(engine, family, Point(0.0, family(0.0), 0 * rates), forward)
        assert found.q == pytest.approx(exact.q, rel=0.03)


@pytest.mark.parametrize(("family", "frequency"), [(toys.pitchfork, 0), (toys.hopf, 1)])
def test_pitchforks_and_hopf_points_are_found_once_and_are_not_folds(engine, family, frequency):
    _, (event,) = toys.trace(engine, family, [0], -0.25, (-1, 0.25), 0.2)
    assert not event.fold
    assert (event.q, event.frequency) == pytest.approx((0, frequency), abs=2e-5)


def test_opposite_crossings_inside_one_step_are_both_found(engine):
    family = toys.with_modes(lambda q: {1: [(q - 0.4) / 5 + 1j, (0.6 - q) / 5 - 0.5j]})
    points, events = toys.trace(engine, family, [1], 0.0, (0, 1), 1.0)
    assert len(points) == 2
    assert [e.q for e in events] == pytest.approx([0.4, 0.6], abs=2e-5)
    assert [e.frequency for e in events] == pytest.approx([1, -0.5])


def island(q):
    return {1: [1e-4 - 0.25 * (q - 0.43) ** 2 + 0.2j], 2: [(q - 0.9) / 10 + 0.1j]}


def test_a_mode_that_grows_and_recovers_between_steps_is_found(engine):
    points, events = toys.trace(engine, toys.with_modes(island), [1], 0.0, (0, 1), 0.3)
    assert not any(0.41 < point.q < 0.45 for point in points)
    assert [e.q for e in events] == pytest.approx([0.41, 0.45], abs=1e-4)


def test_a_step_does_not_jump_to_a_branch_close_by(engine):
    def family(q):
        def f(x):
            above = x[0] - np.sin(6 * q) / 20
            return np.array([above * (above - 0.01) * 10, -x[1]])

        return toys.Toy(f, [0, 0])

    points, _ = toys.trace(engine, family, [], 0.0, (0, 2), 0.5)
    assert [p.x[0] for p in points] == pytest.approx(
        [np.sin(6 * p.q) / 20 for p in points], abs=1e-9
    )


def first_crossing(engine, family, modes, start=-1.0, limit=3.0, checked=False):
    analysis, system = toys.analysis(engine, modes), family(start)
    point = Point(start, system, corrector.solve(engine, system, system.initial_guess(), 1e-10))
    search = OnsetSearch(analysis, lambda _: family, [analysis.sample(point)], checked=checked)
    return search.first_crossing(limit)


@pytest.mark.parametrize("seed", range(12))
def test_the_onset_search_finds_the_first_crossing_of_random_smooth_growth_rates(engine, seed):
    depth, size, phase = np.random.default_rng(seed).uniform([0.1, 0, 0], [0.5, 0.06, 7], (4, 3)).T

    def rates(q):
        """Their curvature is at most 0.54."""
        return q / 5 - depth + size * np.sin(3 * q + phase)

    family = toys.with_modes(lambda q: {m: [rate + 1j] for m, rate in enumerate(rates(q), 1)})
    first = next(q for q in np.arange(-1, 3, 1e-3) if rates(q).max() > 0)
    found = first_crossing(engine, family, [1, 2, 3, 4], checked=seed % 2)
    assert found.q == pytest.approx(first, abs=3e-3)


def test_the_onset_search_finds_an_island_below_a_later_crossing(engine):
    crossing = first_crossing(engine, toys.with_modes(island), [0, 1, 2])
    assert (crossing.pair.m, crossing.q) == (1, pytest.approx(0.41, abs=1e-3))


def test_the_onset_search_is_not_misled_by_the_mode_that_leads_later(engine):
    modes = toys.with_modes(
        lambda q: {1: [(q - 0.5) / 20 + 1j, (q - 0.51) / 4 + 0.3j], 2: [(q - 0.505) / 5]}
    )
    crossing = first_crossing(engine, modes, [1, 2])
    assert (crossing.q, crossing.frequency) == pytest.approx((0.5, 1), abs=1e-4)


def test_a_mode_that_decays_fast_is_sampled_less_often_than_one_near_zero(engine, monkeypatch):
    examined, leading = [], StabilityAnalysis.leading

    def counted(self, point, m, **options):
        examined.append(m)
        return leading(self, point, m, **options)

    monkeypatch.setattr(StabilityAnalysis, "leading", counted)
    modes = toys.with_modes(lambda q: {1: [(q - 2) / 100 + 1j], 2: [-0.5 + 1j]})
    assert first_crossing(engine, modes, [1, 2]).q == pytest.approx(2, abs=1e-3)
    assert 2 <= examined.count(2) < examined.count(1) / 2


def test_an_island_is_found_in_a_mode_that_was_left_out_of_some_samples(engine):
    modes = toys.with_modes(
        lambda q: {
            1: [(q - 2.5) / 100 + 1j],
            2: [1e-3 - 0.35 * (q - 1.5) ** 2 * np.exp(-max(1 - q, 0)) + 1j],
        }
    )
    crossing = first_crossing(engine, modes, [1, 2])
    assert (crossing.pair.m, crossing.q) == (2, pytest.approx(1.5 - (1 / 350) ** 0.5, abs=1e-3))


def test_a_sparse_scan_takes_in_the_neighbours_of_the_mode_that_crosses(engine):
    family = toys.with_modes(
        lambda q: {m: [(q - 1) / 5 - 0.01 * (m - 13.2) ** 2 + 1j] for m in range(1, 40)}
    )
    analysis, system = toys.analysis(engine, [1, 6, 12, 15, 18, 21, 24]), family(-1.0)
    analysis.scan.automatic = analysis.scan.sparse = True
    first = analysis.sample(Point(-1.0, system, system.initial_guess()), analysis.scan.modes)
    assert OnsetSearch(analysis, lambda _: family, [first]).first_crossing(3.0).pair.m == 13


def test_the_onset_search_ends_at_a_fold(engine):
    assert first_crossing(engine, toys.fold, [0]).q == pytest.approx(1, abs=1e-5)


def test_a_stable_branch_has_no_crossing(engine):
    assert first_crossing(engine, toys.with_modes(lambda q: {1: [-0.1]}), [0, 1]) is None


def test_an_automatic_scan_widens_past_a_hump():
    scan = ModeScan([0, 1, 2, 3], automatic=True, scale=0.2)
    growth = scan.all(lambda m: -0.01 - 0.002 * (m - 9) ** 2, float)
    assert max(growth, key=growth.get) == 9 and 11 <= max(growth) <= 14


def test_the_envelope_switches_where_curves_meet_and_where_one_turns_back():
    p, t = np.linspace(0, 1, 9), np.linspace(-0.6, 0.6, 25)
    curves = [np.c_[p, 1 + p], np.c_[p, 1.5 - p], np.c_[0.7 + t**2, t / 4]]
    stretches = envelope.lowest(
        [a for i, c in enumerate(curves) for a in envelope.arcs(i, c)], 0, 1
    )
    assert [s.arc.curve for s in stretches] == [0, 1, 2]
    assert [s.high for s in stretches] == pytest.approx([0.25, 0.7, 1], abs=1e-4)
    assert [envelope.is_jump(*stretches[i : i + 2]) for i in range(2)] == [False, True]
