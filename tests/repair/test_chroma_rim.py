import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Channel, ColourSpace, Damage, Picture, painted
from vidinpaint.repair.chroma_rim import ChromaRims


def test_a_hole_is_narrowed_except_where_its_letter_reaches_the_rim():
    luma = np.full((48, 96), 200, np.uint8)
    luma[19:29, 13:83] = luma[29:32, 40:44] = 230  # a faint word, and a tail
    chroma = (Channel(np.full((24, 48), 128, np.uint8), 1, 1) for _ in range(2))
    picture = Picture((Channel(luma), *chroma), ColourSpace("yuv", 255.0))
    found = Damage(Rect(10, 16, 76, 16), np.ones((16, 76), bool), kind="text")
    hole = painted([ChromaRims().mended(picture, found)], picture.bounds)
    assert hole[luma > 200].all()
    assert not hole[16].any()
