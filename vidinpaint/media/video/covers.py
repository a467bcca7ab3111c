"""Cover art that is a frame of the video, and so shows what is removed from it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import cast

import av
import cv2
import numpy as np
from av.video.stream import VideoStream

from vidinpaint.media.video.clip import VideoClip
from vidinpaint.model import Floats

_SIZE = (32, 18)
_SAME_SHAPE = 0.03  # of the aspect ratio
_ALIKE, _FLAT = 0.8, 2.0  # the correlation of two views of a scene; the spread of a plain colour, in levels
_MOST_LOOKED_AT = 300  # keyframes


def is_a_frame(cover: bytes, clip: VideoClip) -> bool:
    """One of the video's shape counts as a frame if it is like a keyframe, or if they cannot be read ahead."""
    image = cv2.imdecode(np.frombuffer(cover, np.uint8), cv2.IMREAD_GRAYSCALE) if cover else None
    if image is None or image.std() < _FLAT:
        return False
    (width, height), shape = clip.info.shown_size, image.shape[1] / image.shape[0]
    if all(abs(shape * height / (width * each) - 1) > _SAME_SHAPE for each in (1, float(clip.info.pixel_aspect))):
        return False
    small = cv2.resize(image, _SIZE, interpolation=cv2.INTER_AREA)
    likenesses = (cv2.matchTemplate(each, small, cv2.TM_CCOEFF_NORMED).item() for each in _keyframes(clip))
    return not clip.source.seekable or any(each > _ALIKE for each in likenesses)


def _keyframes(clip: VideoClip) -> Iterator[Floats]:
    step = 1 + len(clip.keyframes()) // _MOST_LOOKED_AT
    with clip.source.open() as container, suppress(av.FFmpegError):
        stream = cast("VideoStream", container.streams[clip.track])
        keys = (each for each in container.demux(stream) if each.is_keyframe or not each.size)
        for number, packet in enumerate(keys):
            for frame in stream.decode(packet) if number % step == 0 or not packet.size else ():
                shown = clip.info.orientation.to_shown(frame.to_ndarray(format="gray"))
                yield cv2.resize(shown, _SIZE, interpolation=cv2.INTER_AREA)
