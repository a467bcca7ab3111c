"""Rectangles as people type them."""

import re

from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect

_NUMBER = r"[-+]?\d{1,7}(?:\.\d{0,12})?"
_NAMED = re.compile(rf"(x|y|w|h|width|height)\s*=\s*({_NUMBER})", re.ASCII)
_GEOMETRY = re.compile(r"(\d{1,7})x(\d{1,7})([-+]\d{1,7})([-+]\d{1,7})", re.ASCII)


def parse_rect(text: str) -> Rect:
    """Read `X,Y,W,H`, delogo's `x=X:y=Y:w=W:h=H`, or ImageMagick's `WxH+X+Y`."""
    plain = text.strip().lower().removeprefix("delogo=").strip("()[] ")
    parts = [part for part in re.split(r"[\s,:;]+", re.sub(r"\s*=\s*", "=", plain)) if part]
    named = {match[1][0]: match[2] for part in parts if (match := _NAMED.fullmatch(part))}
    if len(named) == 4:
        parts = [named[key] for key in "xywh"]
    elif match := _GEOMETRY.fullmatch(plain):
        parts = [match[3], match[4], match[1], match[2]]
    if len(parts) != 4 or not all(re.fullmatch(_NUMBER, part, re.ASCII) for part in parts):
        raise RequestError(f"Cannot read the box '{text}': write X,Y,W,H in pixels, like 20,30,200,80.")
    rect = Rect(*(round(float(part)) for part in parts))
    if rect.width < 1 or rect.height < 1:
        raise RequestError(f"The box '{text}' is empty: its width and height must be at least 1.")
    return rect
