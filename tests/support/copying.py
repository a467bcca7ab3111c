"""Send a clip from a reader to a writer, with a plain patch in place of the pipeline."""

import numpy as np

from support.clips import Warnings
from vidinpaint.geometry import Rect
from vidinpaint.job.output import Output
from vidinpaint.media import open_clip, open_sink

PATCH = Rect(4, 2, 6, 4)


def paint(frame, rect=PATCH, value=0.5):
    picture = frame.picture
    values = np.full((rect.height, rect.width, len(picture.channels)), value, np.float32)
    picture.write(rect, values, np.ones(values.shape[:2], bool))
    frame.changed = True


def copy(source, target, *, edit=None, first=0, stop=None, overwrite=False, fps=None, **output):
    """Returns the warnings, with the clip's losses as `.losses`."""
    warnings = Warnings()
    clip = open_clip(source, fps=fps, listener=warnings)
    sink = open_sink(target, clip, Output(**output), overwrite=overwrite, listener=warnings)
    try:
        for frame in clip.frames(first, stop):
            if edit:
                edit(frame)
            sink.write(frame)
        sink.finish()
    finally:
        sink.abandon()
        clip.close()
    warnings.losses = list(clip.losses)
    return warnings


def pictures(source, first=0, stop=None):
    """Each frame's channels as the reader gives them."""
    clip = open_clip(source, listener=Warnings())
    return [[channel.samples for channel in frame.picture.channels] for frame in clip.frames(first, stop)]


def same(left, right):
    """Whether two results of `pictures` are equal."""
    pairs = [pair for frames in zip(left, right, strict=True) for pair in zip(*frames, strict=True)]
    return bool(pairs) and all(np.array_equal(a, b) for a, b in pairs)
