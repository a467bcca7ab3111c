"""PNG at every depth. FFmpeg codes the pixels, and the source's other chunks are put back around them."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np

from vidinpaint.media.images.image import Image
from vidinpaint.media.layouts import working_format
from vidinpaint.media.limits import check_size
from vidinpaint.media.orientation import from_exif
from vidinpaint.media.palette import colours_of, to_palette_frame
from vidinpaint.media.pixels import Converter, colour_of, plane_array, to_array, view
from vidinpaint.model import Array, Orientation

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PIXELS = {b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"}
_TIED_TO_FORMAT = {b"bKGD", b"sBIT", b"hIST"}
_UNDERSTOOD = {*_TIED_TO_FORMAT, b"cHRM", b"gAMA", b"iCCP", b"sRGB", b"cICP", b"mDCV", b"cLLI", b"sPLT", b"tIME"}
_UNDERSTOOD |= {b"sCAL", b"pCAL", b"sTER"}
_FORMATS = {1: ("gray", "ya8", "rgb24", "rgba"), 2: ("gray16be", "ya16be", "rgb48be", "rgba64be")}
_LARGEST_PROFILE = 1 << 24

Chunk = tuple[bytes, bytes | memoryview]  # its type, and all its bytes from length to checksum


@dataclass(frozen=True)
class _PngHeader:
    chunks: list[Chunk]  # all but the pixels' own
    coding: bytes  # depth and colour type
    colours: Array | None  # of a palette


def is_animated(path: Path) -> bool:
    with path.open("rb") as file:
        if file.read(8) != SIGNATURE:
            return False
        while len(head := file.read(8)) == 8 and head[4:] != b"IDAT":
            if head[4:] == b"acTL":
                return True
            file.seek(int.from_bytes(head[:4]) + 4, 1)
    return False


def read(path: Path) -> Image:
    chunks = list(_chunks(path.read_bytes()))
    width, height, coding = struct.unpack_from(">II2s", chunks[0][1], 8)
    check_size(path, width, height)
    decoder = av.CodecContext.create("png", "r")
    decoder.thread_count, decoder.options = 1, {"err_detect": "crccheck+explode"}
    frame = decoder.decode(av.Packet(_join([chunk for chunk in chunks if chunk[0] in _PIXELS])))[0]
    named = {kind: bytes(data[8:-4]) for kind, data in chunks if kind != b"IDAT"}
    palettised = frame.format.name == "pal8"
    frame = Converter().convert(frame, working_format(frame.format.name), colour_of(frame))
    picture = view(frame, colour_of(frame))
    pixels, peak = to_array(picture)
    if palettised and b"tRNS" not in named:
        pixels = np.ascontiguousarray(pixels[..., :3])
    others: list[Chunk] = [(kind, bytes(data)) for kind, data in chunks if kind not in _PIXELS]
    # A capital last letter marks a chunk that must not be copied to new pixels, unless it is understood.
    stale = sorted({kind for kind, _ in others if kind[3:].isupper() and kind not in _UNDERSTOOD})
    others = [chunk for chunk in others if chunk[0] not in stale]
    exif = named.get(b"eXIf")
    return Image(
        pixels,
        peak,
        "png",
        _orientation(exif),
        icc=_profile(named.get(b"iCCP")),
        exif=exif,
        header=_PngHeader(others, coding, colours_of(picture) if palettised else None),
        own_extras=("the text chunks",) if named.keys() & {b"tEXt", b"zTXt", b"iTXt"} else (),
        notes=tuple(
            f"The output will lack the {kind.decode('latin-1')} chunk, which describes the old pixels."
            for kind in stale
        ),
    )


def read_text(path: Path, keyword: str) -> str | None:
    """The text chunk of that keyword, if the file is a PNG that has one."""
    import PIL.Image

    try:
        with PIL.Image.open(path, formats=["PNG"]) as image:
            return image.info.get(keyword)
    except (OSError, ValueError, PIL.Image.DecompressionBombError):
        return None


def write(path: Path, image: Image, text: Mapping[str, str] | None = None) -> None:
    """`text` adds Latin-1 text chunks, by keyword."""
    header = image.header if image.type == "png" else None
    frame = _frame(image, header)
    encoder = av.CodecContext.create("png", "w")
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, frame.format.name
    encoder.thread_count = 1
    encoder.options = {"compression_level": "4", "pred": "none" if frame.format.name in ("pal8", "monob") else "paeth"}
    coded = b"".join([*encoder.encode(frame), *encoder.encode(None)])
    first, *rest = (chunk for chunk in _chunks(coded) if chunk[0] in _PIXELS)
    if header:
        same = first[1][16:18] == header.coding and header.colours is None
        others = [chunk for chunk in header.chunks if same or chunk[0] not in _TIED_TO_FORMAT]
    else:
        others = [_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(image.icc))] if image.icc else []
        others += [_chunk(b"eXIf", image.exif)] if image.exif else []
    others = [_renewed(chunk, image) if chunk[0] in (b"eXIf", b"iTXt") else chunk for chunk in others]
    others += [_chunk(b"tEXt", f"{keyword}\0{value}".encode("latin-1")) for keyword, value in (text or {}).items()]
    path.write_bytes(_join([first, *others, *rest]))


def _renewed(chunk: Chunk, image: Image) -> Chunk:
    from vidinpaint.media.images.previews import renewed, renewed_exif

    return _chunk(chunk[0], (renewed_exif if chunk[0] == b"eXIf" else renewed)(bytes(chunk[1][8:-4]), image))


def _frame(image: Image, header: _PngHeader | None) -> av.VideoFrame:
    pixels = image.pixels
    height, width, count = pixels.shape
    if header and header.colours is not None:
        return to_palette_frame(image.picture, header.colours)
    if header and header.coding == b"\1\0" and count == 1:
        frame = av.VideoFrame(width, height, "monob")
        rows = np.packbits(pixels[..., 0] > 127, axis=1)
        np.frombuffer(memoryview(frame.planes[0]), np.uint8).reshape(height, -1)[:, : rows.shape[1]] = rows
        return frame
    frame = av.VideoFrame(width, height, _FORMATS[pixels.itemsize][count - 1])
    plane_array(frame.planes[0], pixels.dtype.newbyteorder(">"), count)[...] = pixels
    return frame


def _chunks(data: bytes) -> Iterator[Chunk]:
    """The checksums of IDAT are left to the decoder, which does not hold the GIL."""
    position, whole = len(SIGNATURE), memoryview(data)
    while True:
        length, kind = struct.unpack_from(">I4s", data, position)
        chunk, position = whole[position : position + 12 + length], position + 12 + length
        if kind == b"IDAT" or zlib.crc32(chunk[4:-4]).to_bytes(4) == chunk[-4:]:
            yield kind, chunk
        elif kind in _PIXELS:
            raise ValueError("it is damaged or cut short")
        if kind == b"IEND":
            return


def _chunk(kind: bytes, body: bytes) -> Chunk:
    return kind, len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def _join(chunks: list[Chunk]) -> bytes:
    return b"".join([SIGNATURE, *(data for _, data in chunks)])


def _profile(chunk: bytes | None) -> bytes | None:
    try:
        return zlib.decompressobj().decompress(chunk.partition(b"\0")[2][1:], _LARGEST_PROFILE) if chunk else None
    except zlib.error:
        return None


def _orientation(exif: bytes | None) -> Orientation:
    if not exif:
        return Orientation()
    from vidinpaint.media.images.pillow import exif_orientation

    return from_exif(exif_orientation(exif))
