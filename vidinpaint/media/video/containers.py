"""Opening containers, and what each kind of output can hold."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import IO, Any

import av
from av.container import InputContainer, OutputContainer

from vidinpaint.errors import InputError, RequestError, suggest
from vidinpaint.media.limits import MAX_PIXELS
from vidinpaint.media.runtime import check_memory, reason

PIPE = "-"

# Demuxers that read one file and nothing else. Playlists, concat scripts and text are left out on purpose.
DEMUXERS = (
    "mov,matroska,avi,mpegts,mpeg,mpegvideo,flv,asf,ogg,nut,mxf,gxf,dv,rm,wtv,ivf,obu,av1,h261,h263,h264,hevc,vvc,"
    "vc1,m4v,mjpeg,dnxhd,dirac,yuv4mpegpipe,gif,apng,nsv,swf,bink,smk,flic,dhav,"
    "png_pipe,jpeg_pipe,bmp_pipe,tiff_pipe,dpx_pipe,exr_pipe,ppm_pipe,pgm_pipe,webp_pipe,j2k_pipe,"
    "wav,w64,mp3,flac,aac,ac3,eac3,aiff,caf"  # so that sound alone is recognised as that
)


@dataclass(frozen=True)
class Source:
    """Where a video comes from. One that is not seekable is opened once."""

    name: str  # safe to print
    location: str | IO[bytes]
    path: Path | None = None
    seekable: bool = False
    options: Mapping[str, str] = field(
        default_factory=lambda: {"protocol_whitelist": "file", "format_whitelist": DEMUXERS}
    )
    timeout: float | None = None

    @classmethod
    def file(cls, path: Path) -> Source:
        path.stat()
        return cls(str(path), f"file:{path.absolute()}", path, seekable=path.is_file())

    @classmethod
    def standard_input(cls) -> Source:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in: give a file name in place of -.")
        return cls("standard input", _Unseekable(sys.stdin.buffer))  # type: ignore[arg-type]

    def open(self) -> InputContainer:
        try:
            return av.open(
                self.location,
                "r",
                options={"max_pixels": str(MAX_PIXELS)},  # probing decodes too
                container_options=dict(self.options),
                metadata_errors="surrogateescape",
                timeout=self.timeout,
            )
        except (av.FFmpegError, OSError) as error:
            check_memory()
            raise InputError(f"Cannot read '{self.name}' {_diagnose(error)}.") from error


def _diagnose(error: Exception) -> str:
    log = str(getattr(error, "log", ""))
    if isinstance(error, OSError) and not isinstance(error, EOFError):
        return f"({reason(error)}): check the name and its permissions"
    if "moov atom" in log:
        return "as a video: its index is missing, so it was cut short or is not MP4; get a complete copy"
    if "whitelist" in log:
        return "as a video: it is text, a playlist or an unsupported format; give the video file itself"
    return "as a video: it is damaged or is another kind of file; check that it plays"


class _Unseekable:
    """Hands over what has arrived without waiting for a full buffer, and hides `seek`."""

    def __init__(self, stream: Any) -> None:
        self.read = getattr(stream, "read1", stream.read)


class StandardOutput:
    """Standard output without `seek`. After one failure the rest is dropped, so that closing stays quiet."""

    def __init__(self) -> None:
        self.silenced = False

    def write(self, data: bytes) -> int:
        if not self.silenced:
            try:
                sys.stdout.buffer.write(data)
                sys.stdout.buffer.flush()
            except OSError:
                self.silenced = True
                with open(os.devnull, "wb") as void:  # noqa: PTH123
                    os.dup2(void.fileno(), sys.stdout.fileno())  # or Python's last flush reports it again
                raise
        return len(data)


@dataclass(frozen=True)
class Format:
    """A muxer, and the picture codecs to try in it when the source's will not do."""

    muxer: str
    lossy: tuple[str, ...] = ("h264", "hevc")
    lossless: tuple[str, ...] = ()
    only: frozenset[str] | None = None  # for muxers that accept codecs which no reader then finds
    counts_frames: bool = False  # stores a rate in place of timestamps
    archival: bool = False  # lossless frames are stored losslessly by default

    @property
    def is_quicktime(self) -> bool:
        return self.muxer in ("mov", "mp4", "ipod", "3gp")

    @property
    def is_matroska(self) -> bool:
        return self.muxer in ("matroska", "webm")


_MPEG = frozenset(["mpeg1video", "mpeg2video", "mpeg4", "h264", "hevc", "mp2", "mp3", "ac3", "dts"])
_TRANSPORT = _MPEG | {"aac", "aac_latm", "eac3", "truehd", "opus", "s302m", "dvb_subtitle", "dvb_teletext", "klv"}
_TRANSPORT |= {"timed_id3", "scte_35", "smpte_2038"}
_MP4 = Format("mp4", ("h264", "hevc", "vp9"), ("h264", "hevc", "vp9", "ffv1", "png"))
_TS = Format("mpegts", lossless=("h264", "hevc"), only=_TRANSPORT)
_PS = Format("vob", ("mpeg2video",), only=_MPEG | {"dvd_subtitle", "pcm_dvd", "pcm_s16be"})
_MKV = Format("matroska", ("h264", "hevc", "vp9", "ffv1"), ("ffv1", "h264", "hevc"), archival=True)
_Y4M = Format("yuv4mpegpipe", ("rawvideo",), ("rawvideo",), frozenset(["rawvideo"]), counts_frames=True)
_H264 = Format("h264", ("h264",), ("h264",), frozenset(["h264"]), counts_frames=True)
_HEVC = Format("hevc", ("hevc",), ("hevc",), frozenset(["hevc"]), counts_frames=True)
_APNG = Format("apng", ("apng",), ("apng",), frozenset(["apng"]), archival=True)
_ASF = Format("asf", ("wmv2",))
FORMATS = {
    "mp4": _MP4,
    "m4v": _MP4,
    "3gp": Format("3gp", ("h264",), ("h264",)),
    "mov": Format("mov", ("h264", "hevc", "prores"), ("h264", "hevc", "png", "qtrle", "ffv1"), archival=True),
    "mkv": _MKV,
    "matroska": _MKV,
    "webm": Format("webm", ("vp9", "av1"), ("vp9",)),
    "avi": Format("avi", ("h264", "ffv1"), ("ffv1", "h264"), counts_frames=True, archival=True),
    "nut": Format("nut", ("h264", "hevc", "ffv1"), ("ffv1", "rawvideo"), archival=True),
    "ts": _TS,
    "mpegts": _TS,
    "mts": _TS,
    "m2ts": _TS,
    "mpg": _PS,
    "mpeg": _PS,
    "vob": _PS,
    "mxf": Format("mxf", ("mpeg2video", "dnxhd"), ("ffv1",), counts_frames=True),
    "flv": Format("flv", ("h264",), ("h264",)),
    "wmv": _ASF,
    "asf": _ASF,
    "ogv": Format("ogv", ("vp8",), counts_frames=True),
    "dv": Format("dv", ("dvvideo",), counts_frames=True),
    "ivf": Format("ivf", ("vp9", "av1"), ("vp9",)),
    "m2v": Format("mpeg2video", ("mpeg2video",), only=frozenset(["mpeg2video"]), counts_frames=True),
    "gif": Format("gif", ("gif",), only=frozenset(["gif"])),
    "apng": _APNG,
    "png": _APNG,
    "y4m": _Y4M,
    "yuv4mpegpipe": _Y4M,
    "h264": _H264,
    "264": _H264,
    "hevc": _HEVC,
    "h265": _HEVC,
    "265": _HEVC,
}


def choose_format(target: str | Path, requested: str | None) -> Format:
    if target == PIPE and not requested:
        raise RequestError("A pipe has no extension to tell its container: add --format nut, mkv, y4m or ts.")
    name = (requested or Path(target).suffix).lower().lstrip(".")
    if name not in FORMATS:
        raise RequestError(f"Cannot write video as '{name}': {suggest(name, FORMATS)}")
    return FORMATS[name]


def open_output(location: Any, format: Format, options: Mapping[str, str] | None = None) -> OutputContainer:
    """`location` is a path, a URL or a file object. Nothing is written before the header."""
    if isinstance(location, Path):
        location = f"file:{location.absolute()}"
    return av.open(
        location, "w", format.muxer, container_options=dict(options or {}), metadata_errors="surrogateescape"
    )


@contextmanager
def open_trial(format: Format) -> Iterator[OutputContainer]:
    """A container in memory. Writing a header is the only sure way to learn what a muxer takes."""
    trial = open_output(io.BytesIO(), format)
    try:
        yield trial
    finally:
        with suppress(av.FFmpegError):  # some muxers object to ending with no frames
            trial.close()


@cache
def has_encoder(name: str) -> bool:
    try:
        return av.Codec(name, "w").type == "video"
    except ValueError:
        return False
