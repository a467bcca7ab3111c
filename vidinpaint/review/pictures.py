"""The five pictures of a card, read back from the input and the output."""

import base64
from collections.abc import Iterator
from contextlib import closing, suppress

import cv2
import numpy as np

from vidinpaint.errors import InputError
from vidinpaint.geometry import Rect
from vidinpaint.media import open_clip
from vidinpaint.model import Array, Listener
from vidinpaint.review.cards import Card

_WIDTH, _LEAST_SIDE = 640, 120
_MARK = (255, 40, 90)


def panels(source: str, target: str, first_frame: int, card: Card, most_bytes: int) -> Iterator[tuple[str, str]]:
    """Captions, and JPEGs in base 64; an empty one for a frame that there is not."""
    index = card.frame - first_frame
    before, view = _crops(source, range(card.frame, card.frame + 1), card.box)
    after, _ = _crops(target, range(max(0, index - 1), index + 2), card.box)
    marked = _marked(before[card.frame], card.outline, view) if before else None
    images = (after.get(index - 1), before.get(card.frame), marked, after.get(index), after.get(index + 1))
    for caption, image in zip(("previous frame", "before", "mask", "after", "next frame"), images, strict=True):
        yield caption, "" if image is None else _encoded(image, most_bytes // 5)


def _crops(path: str, frames: range, box: Rect) -> tuple[dict[int, Array], Rect]:
    with suppress(InputError), closing(open_clip(path, listener=Listener())) as clip:
        info = clip.info
        view = _view(box, Rect(0, 0, *info.shown_size))
        read = clip.frames(frames.start, frames.stop)
        return {each.index: info.orientation.to_shown(each.picture.rgb8(info.to_stored(view))) for each in read}, view
    return {}, box


def _view(box: Rect, bounds: Rect) -> Rect:
    width = min(bounds.width, max(_LEAST_SIDE, box.width * 5 // 4, box.height * 3 // 2))
    height = min(bounds.height, max(box.height * 3 // 2, width * 9 // 16))
    x = int(np.clip(box.x + (box.width - width) // 2, 0, bounds.width - width))
    return Rect(x, int(np.clip(box.y + (box.height - height) // 2, 0, bounds.height - height)), width, height)


def _marked(image: Array, outline: str, view: Rect) -> Array:
    shapes = [np.array(each.lstrip("M").split(), np.int32).reshape(-1, 2) for each in outline.split("Z") if each]
    tinted = cv2.fillPoly(image.copy(), shapes, _MARK, offset=(-view.x, -view.y)) if shapes else image
    return cv2.addWeighted(image, 0.45, tinted, 0.55, 0)


def _encoded(rgb: Array, most_bytes: int) -> str:
    scale = min(_WIDTH / max(rgb.shape[:2]), 4)
    while True:
        size = [max(1, round(side * scale)) for side in rgb.shape[1::-1]]
        image = cv2.resize(rgb[..., ::-1], size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
        text = base64.b64encode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()).decode()
        if len(text) <= most_bytes:
            return text
        scale *= 0.8
