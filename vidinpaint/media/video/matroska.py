"""What FFmpeg cannot carry into a Matroska file, and is put into it afterwards."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from vidinpaint.media.video.ebml import CHAPTERS, TAGS, TRACKS, Children, Segment, children, join, number
from vidinpaint.media.video.packets import Tally
from vidinpaint.media.video.properties import VideoProperties

_UID, _LANGUAGE_TAG, _VIDEO = 0x73C5, 0x22B59D, 0xE0
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2
_PIXELS, _RATIO = 0, 3  # display units
_ATOM, _DISPLAY, _ORDERED = 0xB6, 0x80, 0x45DD
_TARGETS, _TARGET_TRACK, _SIMPLE_TAG, _NAME, _STRING = 0x63C0, 0x63C5, 0x67C8, 0x45A3, 0x4487
_STATISTICS = "BPS DURATION NUMBER_OF_FRAMES NUMBER_OF_BYTES"


@dataclass(frozen=True)
class Extras:
    """Those of a source."""

    chapters: bytes = b""
    languages: dict[int, bytes] = field(default_factory=dict)  # BCP 47 tags such as pt-BR, by track
    has_statistics: bool = False

    @classmethod
    def of(cls, path: Path) -> Extras:
        with path.open("rb") as file:
            segment = Segment(file)
            tags = [dict(children(track)).get(_LANGUAGE_TAG, b"") for _, track in children(segment.read(TRACKS))]
            languages = {track: tag for track, tag in enumerate(tags) if b"-" in tag}  # FFmpeg keeps the plain ones
            return cls(segment.read(CHAPTERS), languages, b"NUMBER_OF_BYTES" in segment.read(TAGS))

    @property
    def has_rich_chapters(self) -> bool:
        """More than one list of names, which is all that FFmpeg reads."""
        editions = [children(body) for _, body in children(self.chapters)]
        atoms = [[id for id, _ in children(body)] for each in editions for id, body in each if id == _ATOM]
        is_ordered = any(any(dict(each).get(_ORDERED, b"")) for each in editions)
        return len(editions) > 1 or is_ordered or any(_ATOM in each or each.count(_DISPLAY) > 1 for each in atoms)


def amend(
    path: Path, properties: VideoProperties, is_webm: bool, extras: Extras, written: Mapping[int, Tally]
) -> Iterator[str]:
    """Tracks go by their numbers in the output. Yields what there was no room for."""
    with path.open("r+b") as file:
        segment = Segment(file)
        tracks = [(id, children(body)) for id, body in children(segment.read(TRACKS))]
        parts = {CHAPTERS: extras.chapters} if extras.chapters else {}
        if extras.has_statistics:
            tallies = {int.from_bytes(dict(tracks[track][1])[_UID]): tally for track, tally in written.items()}
            parts[TAGS] = join([(id, _with_statistics(tag, tallies)) for id, tag in children(segment.read(TAGS))])
        if (aspect := properties.pixel_aspect or Fraction(1)) != 1:
            _state_shape(next(its for _, its in tracks if _VIDEO in dict(its)), properties, aspect, is_webm)
        elif not (parts or extras.languages):
            return
        for languages in (extras.languages, {}):
            named = (
                (id, [*its, (_LANGUAGE_TAG, languages[n])] if n in languages else its)
                for n, (id, its) in enumerate(tracks)
            )
            if segment.write(parts | {TRACKS: join([(id, join(its)) for id, its in named])}):
                return
            yield "the regions of the tracks' languages" if languages else "the chapters' details and the statistics"


def _state_shape(track: Children, properties: VideoProperties, aspect: Fraction, in_pixels: bool) -> None:
    """A ratio is exact, but browsers need it `in_pixels`."""
    width, height = properties.width, properties.height
    ratio = (Fraction(width, height) * aspect).limit_denominator(1 << 20)
    shape = (round(width * aspect), height, _PIXELS) if in_pixels else (*ratio.as_integer_ratio(), _RATIO)
    stated = dict(zip((_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT), map(number, shape), strict=True))
    track[:] = [
        (id, join(list((dict(children(body)) | stated).items())) if id == _VIDEO else body) for id, body in track
    ]


def _with_statistics(tag: bytes, tallies: dict[int, Tally]) -> bytes:
    """As mkvmerge writes them, in the tag that FFmpeg makes for a track's duration."""
    fields = children(tag)
    if not (tally := tallies.get(int.from_bytes(dict(children(dict(fields)[_TARGETS])).get(_TARGET_TRACK, b"")))):
        return tag
    seconds = tally.seconds * tally.packets / max(1, tally.packets - 1)
    values = {"BPS": round(8 * tally.size / seconds) if seconds else 0, "NUMBER_OF_FRAMES": tally.packets}
    stated = values | {"NUMBER_OF_BYTES": tally.size, "_STATISTICS_TAGS": _STATISTICS}
    simple = [join([(_NAME, name.encode()), (_STRING, str(value).encode())]) for name, value in stated.items()]
    return join([*fields, *((_SIMPLE_TAG, each) for each in simple)])
