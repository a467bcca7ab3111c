"""Reads what each cue says, once, from its clearest frames."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import cv2
import numpy as np

from vidinpaint.detect.overlay.frames import FrameCopy, reduction
from vidinpaint.detect.overlay.lines import Line, find_lines
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, ClipInfo, Damage, Frame, Picture, painted
from vidinpaint.models.lines import LineDetector
from vidinpaint.models.reader import LineReader
from vidinpaint.ops.window import sliding

_MOST_FRAMES, _BEST_FRAMES = 16, 5
_MARGIN = 16  # pixels
_SCANNED_PIXELS = 200_000
_READ_COVER = 0.25  # the share of a line's box that the cue's mask must cover
_READABLE = 0.75  # the recogniser's mean confidence
Key = tuple[str, int]  # a kind and a label


def with_texts(
    frames: Iterator[Frame], info: ClipInfo, kinds: Collection[str], known: Mapping[Key, str], last: int, device: str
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
                    texts[key] = _read(*crops.pop(key), info, device)
            frame.texts[key] = texts.get(key, "")
            if key not in going_on and key not in known:
                texts.pop(key, None)
        yield frame


def _read(damage: Damage, crops: list[Array], info: ClipInfo, device: str) -> str:
    """Empty if it cannot be read. Averaging keeps the letters, and blurs what moves behind them."""
    mask = painted([damage], damage.rect.grown(_MARGIN).overlap(info.bounds), holes_only=True)
    if not mask.any():
        return ""
    best = sorted(crops, key=lambda crop: -np.abs(cv2.Laplacian(crop, cv2.CV_16S)[mask]).mean())[:_BEST_FRAMES]
    image = info.orientation.to_shown(np.mean(best, axis=0).round().astype(np.uint8))
    mask, copy = info.orientation.to_shown(mask), FrameCopy(Frame(Picture.from_array(image), 0, 0))
    shrink = reduction(image.shape[1], image.shape[0])
    rows = _rows([
        line for line in find_lines(LineDetector(device), copy, copy.bounds, _SCANNED_PIXELS)
        if mask[line.rect.scaled(shrink, shrink).slices].mean() > _READ_COVER
    ])  # fmt: skip
    turn = np.rot90 if rows and rows[0].vertical else np.asarray
    readings = [LineReader(device).read(turn(image[row.rect.scaled(shrink, shrink).slices])) for row in rows]
    letters = sum(len(each.text) for each in readings)
    is_sure = sum(len(text) * confidence for text, confidence in readings) > _READABLE * letters
    return "\n".join(each.text for each in readings if each.text) if is_sure else ""


def _rows(lines: list[Line]) -> list[Line]:
    """In the order of reading, with the pieces of one row joined. Columns run from right to left."""
    if lines and all(line.vertical for line in lines):
        return sorted(lines, key=lambda line: (-line.rect.x, line.rect.y))
    rows: list[Rect] = []
    for rect in sorted((line.rect for line in lines), key=lambda rect: rect.y + rect.bottom):
        if rows and abs(rect.y + rect.bottom - rows[-1].y - rows[-1].bottom) < min(rect.height, rows[-1].height):
            rows[-1] = rows[-1].union(rect)
        else:
            rows.append(rect)
    return [Line(rect, rect.height) for rect in rows]
