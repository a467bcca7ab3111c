"""Reads what each cue says, once, from its clearest frames. docs/subtitles.md explains it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import cv2
import numpy as np

from vidinpaint.detect.reading.recognise import words_in
from vidinpaint.job.job import Job
from vidinpaint.job.track import Words
from vidinpaint.model import Array, ClipInfo, Damage, Frame, painted
from vidinpaint.ops.window import sliding

_MOST_FRAMES, _BEST_FRAMES = 16, 5
_MARGIN = 16  # pixels
Key = tuple[str, int]  # a kind and a label


def with_texts(
    frames: Iterator[Frame], info: ClipInfo, kinds: Collection[str], known: Mapping[Key, Words], last: int, job: Job
) -> Iterator[Frame]:
    """Fill in `Frame.texts`, at the latest on a cue's last frame or on frame `last`. `known` cues are not read."""
    crops: dict[Key, tuple[Damage, list[Array]]] = {}
    texts = dict(known)
    for frame, _, after in sliding(frames, 0, 1):
        going_on = {(each.kind, each.label) for later in after for each in later.damage}
        for damage in (each for each in frame.damage if each.kind in kinds and each.label):
            key = damage.kind, damage.label
            if key not in texts:
                if key not in crops or crops[key][0].rect != damage.rect:
                    crops[key] = damage, []
                crops[key][1].append(frame.picture.rgb8(damage.rect.grown(_MARGIN).overlap(info.bounds)))
                if key not in going_on or frame.index == last or len(crops[key][1]) == _MOST_FRAMES:
                    texts[key] = _read(*crops.pop(key), info, job)
            frame.texts[key] = texts.get(key, Words())
            if key not in going_on and key not in known:
                texts.pop(key, None)
        yield frame


def _read(damage: Damage, crops: list[Array], info: ClipInfo, job: Job) -> Words:
    """Averaging keeps the letters, and blurs what moves behind them."""
    mask = painted([damage], damage.rect.grown(_MARGIN).overlap(info.bounds), holes_only=True)
    if not mask.any():
        return Words()
    best = sorted(crops, key=lambda crop: -np.abs(cv2.Laplacian(crop, cv2.CV_16S)[mask]).mean())[:_BEST_FRAMES]
    image = np.mean(best, axis=0).round().astype(np.uint8)
    return words_in(info.orientation.to_shown(image), info.orientation.to_shown(mask), job.languages, job.device)
