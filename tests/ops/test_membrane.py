import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenes import box, clouds

from vidinpaint.ops.membrane import Membrane


def exact(values, unknown, walls):
    """The same equations, solved densely."""
    index = {tuple(place): row for row, place in enumerate(np.argwhere(unknown))}
    matrix, rim = np.zeros((len(index),) * 2), np.zeros((len(index), values.shape[2]))
    for (y, x), row in index.items():
        for near in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
            if 0 <= near[0] < unknown.shape[0] and 0 <= near[1] < unknown.shape[1] and not walls[near]:
                matrix[row, row] += 1
                if near in index:
                    matrix[row, index[near]] = -1
                else:
                    rim[row] += values[near]
    return np.linalg.solve(matrix, rim)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1, 19), st.integers(2, 19), st.integers(1, 6), st.floats(0.1, 1), st.booleans(), st.integers(0, 99))
def test_it_solves_laplaces_equation_and_touches_nothing_else(height, width, channels, share, warm, seed):
    random = np.random.default_rng(seed)
    unknown = random.random((height, width)) < share
    unknown[0, :2] = False, True
    given = random.normal(50, 20, (height, width, channels)).astype(np.float32)
    values = given.copy()
    Membrane(unknown).solve(values, warm, tolerance=1e-5)
    assert np.allclose(values[unknown], exact(given, unknown, np.zeros_like(unknown)), atol=0.05)
    assert np.array_equal(values[~unknown], given[~unknown])


@pytest.mark.parametrize("warm", [False, True])
def test_the_default_tolerance_is_within_two_levels_in_a_thick_hole(warm):
    unknown = box(0, 20, 250, 100, (140, 300))
    quick = clouds(unknown.shape, sigma=9)
    settled, membrane = quick.copy(), Membrane(unknown)
    membrane.solve(quick, warm)
    membrane.solve(settled, tolerance=1e-6)
    assert np.abs(quick - settled).max() < 2 / 255


def test_nothing_crosses_a_wall():
    walls = box(31, 0, 1, 64)
    unknown, values = box(8, 8, 48, 48) & ~walls, np.zeros((64, 64, 1), np.float32)
    values[:, 32:], values[walls] = 1, 99
    Membrane(unknown, walls).solve(values, tolerance=1e-4)
    assert values[:, :31].max() < 0.01 < 0.99 < values[:, 32:].min()
    assert (values[walls] == 99).all()


def test_pixels_that_are_walled_in_still_get_a_plausible_value():
    unknown = box(20, 20, 9, 9) | box(3, 3, 1, 1) | box(40, 40, 9, 9)
    values = clouds()
    values[unknown] = np.nan
    Membrane(unknown, (box(19, 19, 11, 11) | box(2, 2, 3, 3)) & ~unknown).solve(values)
    assert ((values >= 0) & (values <= 1)).all()


def test_an_array_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="shape"):
        Membrane(box(8, 8, 4, 4)).solve(clouds((32, 64)))
