"""Fields add and scale as the velocities that they stand for."""

import numpy as np
import pytest

from vkflow import Field, InputError

POINT = (0.4, 0.7, 0.2)
REAL, IMAGINARY = np.random.default_rng(0).standard_normal((2, 2, 5, 4))
FLOW = Field(2.0, (0,), (REAL,))
OSCILLATION = Field(2.0, (0,), (REAL + 1j * IMAGINARY,))


@pytest.mark.parametrize("one", [1, 1.0, 1 + 0j, np.complex64(1), np.float64(1), np.array(1 + 0j)])
@pytest.mark.parametrize("field", [FLOW, OSCILLATION])
def test_one_of_any_type_changes_nothing(one, field):
    for product in (one * field, field * one):
        assert product.velocity(*POINT) == pytest.approx(field.velocity(*POINT))
        assert product.kinetic_energy() == pytest.approx(field.kinetic_energy())


def test_only_a_mode_has_a_phase_to_turn():
    with pytest.raises(InputError, match="no phase"):
        1j * FLOW
    turned = (1j * OSCILLATION).velocity(*POINT)
    assert turned == pytest.approx(-2 * Field(2.0, (0,), (IMAGINARY,)).velocity(*POINT))


@pytest.mark.parametrize("first", [FLOW, OSCILLATION])
def test_velocities_add(first):
    total = first.velocity(*POINT) + OSCILLATION.velocity(*POINT)
    assert (first + OSCILLATION).velocity(*POINT) == pytest.approx(total)


def test_two_halves_of_a_mode_are_that_mode():
    whole = 0.5 * OSCILLATION + 0.5 * OSCILLATION
    assert whole.kinetic_energy() == pytest.approx(OSCILLATION.kinetic_energy())


def test_a_wave_is_the_same_with_real_or_complex_potentials():
    real, cast = (Field(2.0, (2,), (p,)) for p in (REAL, REAL.astype(complex)))
    assert real.kinetic_energy() == cast.kinetic_energy()


def test_fields_of_different_cylinders_do_not_add():
    with pytest.raises(InputError, match=r"aspect ratios 2 and 2\.5"):
        FLOW + Field(2.5, (0,), (REAL,))
