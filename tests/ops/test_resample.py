import cv2
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from vidinpaint.ops.resample import resample

SIDES, SHIFTS = st.integers(1, 70), st.floats(-90, 90, width=32)


@settings(max_examples=150)
@given(SIDES, SIDES, SIDES, SHIFTS, SHIFTS, st.sampled_from([0, 0.02, 0.4, 9]), st.booleans(), st.booleans())
def test_any_map_gives_what_opencv_gives(height, width, columns, dx, dy, unevenness, cubic, repeats_edges):
    random = np.random.default_rng(columns)
    plane, (y, x) = random.random((height, width), np.float32), np.indices((5, columns), np.float32)
    map_x, map_y = (
        place + np.cumsum(unevenness * random.standard_normal(x.shape, np.float32), axis=1)
        for place in (x + dx / 2, y + dy / 2)
    )
    how, border = (cv2.INTER_LINEAR, cv2.INTER_CUBIC)[cubic], (cv2.BORDER_CONSTANT, cv2.BORDER_REPLICATE)[repeats_edges]
    expected = cv2.remap(plane, map_x, map_y, how, borderMode=border, borderValue=2)
    result = resample(plane, map_x, map_y, cubic, None if repeats_edges else 2)
    assert np.abs(result - expected).max() < 0.08  # some versions of OpenCV round places to 1/32


def test_a_whole_shift_copies_exactly():
    plane, (y, x) = np.random.default_rng(0).random((20, 60), np.float32), np.indices((9, 37), np.float32)
    assert np.array_equal(resample(plane, x + 4, y + 3, cubic=True), plane[3:12, 4:41])
