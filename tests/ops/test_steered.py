import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenes import box, clouds, edge

from vidinpaint.ops.membrane import Membrane
from vidinpaint.ops.steered import SteeredFill


def error(solver, image, mask):
    values = image * ~mask[..., None]
    solver(mask).solve(values)
    return np.abs(values - image)[mask].mean()


@pytest.mark.parametrize("slope", [0, 0.4, 1, -0.7])
def test_an_edge_is_continued_far_better_than_by_a_membrane(slope):
    image, mask = cv2.GaussianBlur(edge(slope), (3, 3), 0), box(26, 4, 12, 56)
    assert error(SteeredFill, image, mask) < 0.6 * error(Membrane, image, mask)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.integers(1, 40), st.integers(2, 40), st.integers(1, 4), st.floats(0.05, 1), st.integers(0, 99))
def test_any_shape_is_filled_from_within_the_known_range(height, width, channels, share, seed):
    random = np.random.default_rng(seed)
    unknown = random.random((height, width)) < share
    unknown[-1, -2:] = True, False
    given = (random.random((height, width, channels)) ** 9 * 500).astype(np.float32)
    values = np.where(unknown[..., None], np.nan, given)
    SteeredFill(unknown).solve(values)
    assert np.array_equal(values[~unknown], given[~unknown])
    assert (values >= given[~unknown].min(axis=0)).all()
    assert (values <= given[~unknown].max(axis=0)).all()


def test_an_earlier_picture_leaves_no_trace():
    mask = box(0, 0, 30, 41)
    used, after, fresh = SteeredFill(mask), clouds(), clouds()
    used.solve(clouds(seed=1) * 1000)
    used.solve(after)
    SteeredFill(mask).solve(fresh)
    assert np.array_equal(after, fresh)


def test_it_refuses_what_it_cannot_fill():
    with pytest.raises(ValueError, match="no known pixel"):
        SteeredFill(np.ones((4, 4), bool))
    with pytest.raises(ValueError, match="shape"):
        SteeredFill(box(8, 8, 4, 4)).solve(clouds((32, 64)))
