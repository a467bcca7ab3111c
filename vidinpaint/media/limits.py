"""The largest picture that is accepted. It is checked against headers, before pixels are allocated."""

from vidinpaint.errors import InputError

MAX_SIDE = 32768
MAX_PIXELS = 2**27  # 16K video, or a 134-megapixel still


def check_size(name: object, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise InputError(
            f"'{name}' is {width}x{height}, over the limit of {MAX_PIXELS // 10**6} megapixels "
            f"and {MAX_SIDE} pixels a side: scale it down or split it."
        )
