"""What each picture shows, read from its artists."""

from dataclasses import replace

import numpy as np
import pytest
import samples
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text

import vkflow
from vkflow.fields.averages import Averages
from vkflow.plot import style
from vkflow.plot.cylinder import meridian
from vkflow.plot.cylinder.triangles import level_surface


def drawn(result, kind=None, **options):
    return result.plot(kind, Figure().add_subplot(**options))


def line(ax, label):
    """Return the computed points of a line, without those that only make it smooth."""
    found = [found for found in ax.lines if found.get_label() == label][-1]
    every = found.get_markevery()
    return found.get_xydata()[::every].round(10) if every else found.get_xydata()


def test_the_stream_function_is_that_of_the_velocity():
    r, z = np.linspace(0, 1, 6), np.linspace(-1.5, 1.5, 5)
    exact = np.outer(1 - (z / 1.5) ** 2, r**2 * (1 - r**2))
    np.testing.assert_allclose(samples.cell().streamfunction(r, z[:, None]), -exact, atol=1e-14)
    assert samples.cell().velocity(0, 0, 0)[2] == pytest.approx(-2)  # d_r of it, over r


def test_both_breakdown_bubbles_are_filled_between_their_stagnation_points():
    keys = {"resolution.radial": 24, "resolution.axial": 44, "stability.estimate_error": False}
    result = vkflow.steady(vkflow.Case.load("breakdown", keys))
    fills = [c.get_paths()[0].get_extents() for c in drawn(result).collections if c.filled]
    bubbles = sorted((box.y0, box.y1) for box in fills if box.x0 < 0 < box.x1)
    assert len(bubbles) == 2
    np.testing.assert_allclose(np.ravel(bubbles), result.axis_stagnation, atol=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_arrowheads_of_streamlines_point_with_the_flow(sign):
    result = replace(samples.steady(), flow=sign * samples.cell())
    arrows = [patch._posA_posB for patch in drawn(result).patches]
    assert len(arrows) >= 4
    for start, end in arrows:
        u_r, _, u_z = result.velocity(abs(end[0]), 0, end[1])
        assert np.dot(np.subtract(end, start), [np.sign(end[0]) * u_r, u_z]) > 0


def test_the_walls_that_turn_are_thick_and_show_their_sense():
    def marks(**flow):
        result = samples.steady()
        ax = drawn(replace(result, case=result.case.replace(flow=flow)), "swirl")
        thick = {tuple(found.get_ydata()) for found in ax.lines if found.get_linewidth() > 2}
        return thick, [
            found.get_xydata()[0].tolist() for found in ax.lines if found.get_marker() == "x"
        ]

    half = samples.ASPECT / 2
    assert marks(top=0) == ({(-half, -half)}, [[0.75, -half]])
    assert marks(bottom=0, top=-1, sidewall=1) == (
        {(half, half), (-half, half)},
        [[-0.75, half], [1, 0]],
    )


def test_a_section_is_drawn_at_the_height_or_the_angle_that_is_given():
    result = replace(samples.threshold(), mode=samples.wave(1))

    def largest(kind, **where):
        ax = result.plot(kind, Figure().add_subplot(), **where)
        assert ax.collections[0].levels[-1] == pytest.approx(result.mode.velocity(1, 0, 0)[2])
        return ax.collections[0].zmax, ax.get_title()

    peak, title = largest("cross-section", height=0.75)
    assert peak == pytest.approx(result.mode.velocity(1, 0, 0.75)[2]) and "z = 0.75" in title
    peak, title = largest("mode", angle=60)
    assert peak == pytest.approx(largest("mode")[0] / 2) and "theta = 60^" in title
    for kind, where, reason in [
        ("cross-section", {"height": 9}, "outside the cylinder"),
        ("cross-section", {"angle": 9}, "no angle to choose"),
        ("mode", {"angle": np.nan}, "must be a number"),
    ]:
        with pytest.raises(vkflow.InputError, match=reason):
            largest(kind, **where)


def test_the_fluctuations_of_a_sevenfold_flow_are_a_mean_round_the_axis():
    mode, still = samples.wave(7), 0 * samples.cell()
    averages = (
        Averages.at(0, still + mode).including(0, still + mode, 1).including(1, still - mode, 1)
    )
    ax = drawn(replace(samples.simulate(), averages=averages), "rms")
    r, z = meridian.RADII, meridian.heights(samples.ASPECT)[:, None]
    exact = np.sqrt(2 * (abs(mode.amplitudes(7, r, z)[:, 0]) ** 2).sum(axis=0)).max()
    assert ax.collections[0].levels[-1] == pytest.approx(exact)


def test_solid_body_rotation_gets_no_streamlines_from_rounding_error():
    keys = {"aspect": 1, "top": 1, "sidewall": 1, "reynolds": 50}
    ax = drawn(vkflow.steady(vkflow.Case(flow=keys, resolution={"radial": 6, "axial": 8})))
    assert not ax.collections and ax.texts[0].get_text() == "no meridional flow"


def test_the_swirl_of_a_solid_body_has_its_contours_at_their_own_radii():
    contours = drawn(samples.steady(), "swirl").collections[1]
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        np.testing.assert_allclose(abs(path.vertices[:, 0]), level, atol=1e-9)


@pytest.mark.parametrize("m", [2, 3])
def test_a_section_through_the_axis_has_the_parity_of_its_mode(m):
    (filled,) = drawn(replace(samples.threshold(), mode=samples.wave(m)), "mode").collections
    highest, lowest = (filled.get_paths()[i].vertices[:, 0] for i in (-1, 0))
    assert highest.max() == 1
    assert (highest.min() == -1, len(lowest) > 0) == (m % 2 == 0, m % 2 == 1)


def test_a_level_surface_of_the_distance_is_a_sphere():
    points = np.stack(np.meshgrid(*[np.linspace(-1, 1, 30)] * 3, indexing="ij"), axis=-1)
    triangles = level_surface(np.linalg.norm(points, axis=-1), 0.8, points)
    np.testing.assert_allclose(np.linalg.norm(triangles, axis=-1), 0.8, rtol=5e-3)
    a, b, c = triangles.swapaxes(0, 1)
    area = np.linalg.norm(np.cross(b - a, c - a), axis=-1).sum() / 2
    assert area == pytest.approx(4 * np.pi * 0.8**2, rel=5e-3)


def test_an_isosurface_is_red_where_the_flow_rises_and_blue_where_it_sinks():
    (surface,) = drawn(
        replace(samples.threshold(), mode=samples.wave(1)), "isosurface"
    ).collections[:1]
    x = np.array([path.vertices[0, 0] for path in surface.get_paths()])
    red, _, blue, _ = surface.get_facecolors().T
    assert samples.wave(1).velocity(0.5, 0, 0)[2] > 0
    np.testing.assert_array_equal(red > blue, x > 0)
    assert abs(x).min() == pytest.approx(0.4, abs=0.01)  # u_z is proportional to x at z = 0


def test_an_isosurface_on_three_dimensional_axes_has_the_shape_of_the_cylinder():
    ax = drawn(samples.threshold(), "isosurface", projection="3d")
    x, y, z = ax.get_box_aspect()
    assert (y / x, z / x) == pytest.approx((1, samples.ASPECT / 2)) and len(ax.collections) == 1
    with pytest.raises(vkflow.InputError, match="only the isosurface"):
        drawn(samples.threshold(), "swirl", projection="3d")


def test_eigenvalues_lie_at_their_growth_rates_and_frequencies():
    ax = drawn(samples.spectrum())
    assert line(ax, "$m = 0$").tolist() == [[-0.1, 0.3], [-0.1, -0.3]]
    assert line(ax, "$m = 2$").tolist() == [[1 / 30, -0.2]]


def test_multipliers_lie_at_their_moduli_and_angles():
    ax = drawn(samples.secondary(), "multipliers")
    np.testing.assert_allclose(line(ax, "$m = 0$"), [[0, 0.5], [0, -0.5]], atol=1e-15)
    np.testing.assert_allclose(line(ax, "$m = 1$"), [[-1.5, 0]], atol=1e-15)
    assert ax.get_xlim()[0] < -1.5


def test_a_branch_turns_from_solid_to_dashed_at_its_bifurcation():
    ax = drawn(samples.branch())
    styles = {found.get_linestyle(): list(found.get_xdata()) for found in ax.lines}
    ends = [styles[style][i] for style in ("-", "--") for i in (0, -1)]
    assert ends == pytest.approx([100, 250, 250, 400])
    assert line(ax, "Hopf, m = 2, 250").tolist() == [[250, 0.25]]


def test_a_diagram_starts_each_branch_at_its_birth_and_its_labels_cover_nothing():
    ax = drawn(samples.diagram())
    ax.figure.canvas.draw()
    born = [found for found in ax.lines if found.get_linestyle() == "-" and len(found.get_xdata())]
    assert born[1].get_xydata()[[0, -1]] == pytest.approx(np.array([[250, 0], [350, 0.1]]))
    assert [text.get_text() for text in ax.texts] == ["Hopf, $m = 2$\n250", "Hopf, $m = 1$\n350"]
    for text in ax.texts:
        box = Text.get_window_extent(text)
        assert not any(box.count_contains(ax.transData.transform(c.get_xydata())) for c in born)


def test_a_neutral_curve_changes_its_label_at_the_crossover():
    ax = drawn(samples.neutral())
    assert line(ax, "$m = 2$").tolist() == [[4, 100], [3, 200], [2.5, 250]]
    assert line(ax, "$m = 1$").tolist() == [[2.5, 250], [2, 200], [1, 100]]
    assert {text.get_text(): text.xy[0] > 2.5 for text in ax.texts} == {
        "$m = 1$": False,
        "$m = 2$": True,
    }
    assert line(drawn(samples.neutral(), "frequency"), "$m = 1$")[:, 1].tolist() == [-0.1] * 3


def test_a_neutral_curve_is_not_joined_across_a_jump():
    result = samples.neutral()
    ax = drawn(replace(result, crossovers=(replace(result.crossovers[0], jump=True),)))
    assert line(ax, "$m = 1$")[:, 0].tolist() == [2, 1]


def test_a_power_spectrum_peaks_at_the_angular_frequency_though_the_step_changes():
    frequency, density = line(drawn(samples.simulate(), "power"), "$u_z$").T
    assert frequency[density.argmax()] == pytest.approx(2 * np.pi / samples.PERIOD, rel=0.01)
    assert np.trapezoid(density, frequency) == pytest.approx(0.5, rel=0.01)  # a sine's variance


def test_the_azimuthal_coefficients_are_the_shares_of_the_velocity():
    result = samples.simulate()
    modes, shares = line(drawn(result, "coefficients"), "azimuthal").T
    energies = np.array([samples.cell().kinetic_energy(), 1e-4 * samples.wave().kinetic_energy()])
    assert modes.tolist() == [0, 2]
    np.testing.assert_allclose(shares**2, energies / energies.sum())


def test_the_budget_has_a_bar_for_each_term_coloured_by_its_sign():
    bars = drawn(samples.sensitivity(), "budget").patches
    assert [bar.get_width() for bar in bars] == [0.1, 0.2, 0.3, -0.1, 0.1, -0.4]
    assert all((b.get_facecolor()[:3] == to_rgb(style.RED)) == (b.get_width() > 0) for b in bars)
