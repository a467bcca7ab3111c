"""Tags, timecode and chapters, carried over and fitted to the range that is written."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from vidinpaint.media.video.containers import Format

if TYPE_CHECKING:
    from av.container.core import Chapter

# They describe the old bitstream or the old container.
_STATISTICS = re.compile(r"(duration|bps|number_of_(frames|bytes)|_statistics_\w+)(-\w+)?", re.IGNORECASE)
_STALE = re.compile(r"(encoder|alpha_mode|vendor_id|major_brand|minor_version|compatible_brands)(-\w+)?", re.IGNORECASE)
_QUICKTIME_TAGS = {"title", "artist", "album", "date", "comment", "genre", "copyright", "creation_time", "timecode"}
_MOV_TAGS = _QUICKTIME_TAGS | {"author", "description", "make", "model", "location", "keywords"}
_MP4_TAGS = _QUICKTIME_TAGS | {"album_artist", "composer", "grouping", "lyrics", "description", "synopsis", "show"}
_MP4_TAGS |= {"episode_id", "network", "keywords", "episode_sort", "season_number", "media_type", "hd_video"}
_MP4_TAGS |= {"gapless_playback", "compilation", "track", "disc", "location"}


def copyable_tags(tags: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in without_statistics(tags).items() if not _STALE.fullmatch(key)}


def without_statistics(tags: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if not _STATISTICS.fullmatch(key)}


def custom_tags(tags: dict[str, str], format: Format) -> list[str]:
    """Those that QuickTime files have no atom of their own for."""
    usual = _MOV_TAGS if format.muxer == "mov" else _MP4_TAGS
    return [key for key in copyable_tags(tags) if re.sub(r"-[a-z]{3}$", "", key.lower()) not in usual]


def cut_chapters(chapters: list[Chapter], origin: Fraction | None, end: Fraction | None) -> Iterator[Chapter]:
    """Those within the source's times `origin` to `end`, counted from `origin`."""
    for chapter in chapters:
        base = chapter["time_base"] or Fraction(1, 1000)
        shift = round((origin or 0) / base)
        stop = chapter["end"] if end is None else min(chapter["end"], round(end / base))
        if (origin is None or stop > shift) and (end is None or chapter["start"] < stop):
            start = max(0, chapter["start"] - shift)
            yield {**chapter, "start": start, "end": max(start, stop - shift), "time_base": base}
