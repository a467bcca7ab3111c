from hypothesis import given
from hypothesis import strategies as st

from vidinpaint.geometry import Rect, RectIndex

RECTS = st.builds(Rect, *[st.integers(-300, 300)] * 2, *[st.integers(0, 400)] * 2)


@given(st.lists(RECTS, max_size=30), RECTS)
def test_an_index_finds_exactly_what_overlaps(rects, wanted):
    entries = [(rect, number) for number, rect in enumerate(rects)]
    assert RectIndex(entries).overlapping(wanted) == [entry for entry in entries if entry[0].overlap(wanted).area]
