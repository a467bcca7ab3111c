"""Which frames `--copy-untouched` must decode, told from the job's masks without decoding any."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple, cast

from vidinpaint.job.job import Job
from vidinpaint.job.logo import Logo
from vidinpaint.job.masks import ColourKey, Infrared
from vidinpaint.masks.regions import RegionMasks
from vidinpaint.media.segments.smart import GopIndex
from vidinpaint.model import Clip, Frame, Listener, Picture


class Stretch(NamedTuple):
    frames: range
    marked: range  # from the first frame that may have damage to the last; empty if none has


def unread_frame(clip: Clip, index: int) -> Frame:
    """Stands for a frame that is copied, and so is never decoded."""
    return Frame(cast(Picture, None), index, clip.frame_times()[index])


def stretches_to_decode(job: Job, clip: Clip, chunk: range, groups: GopIndex) -> list[Stretch]:
    """A group is needed from the break before its first marked frame, and a frame outside any group always is."""
    marked = list(_maybe_marked(job, clip, chunk))
    needed = {index for index in chunk if not groups.around(index)}
    for index in marked:
        if index not in needed and (breaks := groups.around(index)):
            needed.update(range(breaks[bisect_right(breaks, index) - 1], breaks[-1]))
    firsts = sorted(index for index in needed if index - 1 not in needed)
    lasts = sorted(index for index in needed if index + 1 not in needed)
    stretches = []
    for first, last in zip(firsts, lasts, strict=True):
        inside = [index for index in marked if first <= index <= last]
        stretches.append(Stretch(range(first, last + 1), range(inside[0], inside[-1] + 1) if inside else range(0)))
    return stretches


def _maybe_marked(job: Job, clip: Clip, chunk: range) -> Iterator[int]:
    if job.auto or job.steadies:
        yield from chunk
        return
    by_pixels = [region for region in job.regions if isinstance(region, Logo | ColourKey | Infrared)]
    drawn = [region for region in job.regions if not isinstance(region, Logo | ColourKey | Infrared)]
    with closing(RegionMasks(drawn, clip, Listener(), job.sensitivity)) as masks:
        for index in chunk:
            frame = unread_frame(clip, index)
            if any(region.span.contains(index, frame.time) for region in by_pixels) or masks.damage(frame):
                yield index
