"""Whether a video was coded without loss, told from its codec or its first headers."""

import re

ALWAYS_LOSSLESS = frozenset(
    "ffv1 huffyuv ffvhuff utvideo magicyuv lagarith rawvideo v210 v410 v308 v408 r210 r10k y41p yuv4 avui png apng "  # noqa: SIM905
    "qtrle tiff dpx exr bmp ppm pgm targa zlib mszh zmbv tscc cscd fraps flashsv msrle 8bps ljpeg sheervideo".split()
)


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._bits = iter("".join(f"{byte:08b}" for byte in data))

    def read(self, count: int = 1) -> int:
        return int("0" + "".join(next(self._bits, "1") for _ in range(count)), 2)

    def golomb(self) -> int:
        zeros = 0
        while not self.read():
            zeros += 1
        return (1 << zeros) - 1 + self.read(zeros)


def is_lossless(codec: str, extradata: bytes, keyframe: bytes) -> bool:
    headers = extradata + keyframe[:8192]
    if codec == "h264":
        return _bypasses_transform(headers)
    if codec == "hevc":
        return b"x265" in headers and b" lossless " in headers  # x265 records its settings
    if codec == "vp9":
        return _has_zero_quantiser(_Bits(keyframe[:64]))
    return codec in ALWAYS_LOSSLESS


def _bypasses_transform(headers: bytes) -> bool:
    """Read qpprime_y_zero_transform_bypass_flag from a High 4:4:4 sequence parameter set."""
    start = re.match(rb"\x01\xf4.{6}[\x27\x47\x67]\xf4", headers, re.DOTALL)
    start = start or re.search(rb"\x00\x00\x01[\x27\x47\x67]\xf4", headers)
    if not start:
        return False
    bits = _Bits(headers[start.end() + 2 : start.end() + 16])
    bits.golomb()  # its id
    if bits.golomb() == 3:  # chroma format
        bits.read()
    bits.golomb()  # luma depth
    bits.golomb()  # chroma depth
    return bool(bits.read())


def _has_zero_quantiser(bits: _Bits) -> bool:
    """Walk a VP9 keyframe's uncompressed header as far as base_q_idx and its three deltas."""
    bits.read(2)
    profile = bits.read() + 2 * bits.read()
    bits.read(profile == 3)
    if bits.read(2):  # shows an earlier frame, or is no keyframe
        return False
    resilient = bits.read(2) & 1
    bits.read(24 + (profile >= 2))  # sync code, depth
    is_rgb = bits.read(3) == 7
    bits.read(profile % 2 if is_rgb else 1 + 3 * (profile % 2))  # range, subsampling
    bits.read(32)  # size
    bits.read(32 * bits.read())  # size to render at
    bits.read((0 if resilient else 2) + 2 + 9)  # contexts, loop filter
    if bits.read() and bits.read():
        for _ in range(6):  # the loop filter's deltas
            bits.read(7 * bits.read())
    return bits.read(11) == 0
