"""Shows one frame before, marked and after."""

from __future__ import annotations

from contextlib import closing
from itertools import count
from typing import NamedTuple, Unpack

import cv2
import numpy as np

from vidinpaint.errors import lost_frame
from vidinpaint.geometry import Rect
from vidinpaint.job.settings import PathLike, Settings
from vidinpaint.job.times import clock
from vidinpaint.media import atomic_file, open_clip, write_image
from vidinpaint.model import Array, Clip, ClipInfo, Frame, Listener, painted
from vidinpaint.pipeline.callbacks import Callbacks, OnProgress, OnWarning
from vidinpaint.pipeline.ranges import frame_at
from vidinpaint.pipeline.request import Request
from vidinpaint.pipeline.run import Pipeline, open_pipeline

_PANEL_WIDTH = 960
_FILLED, _UNBLENDED = (255, 40, 90), (40, 200, 255)
_SMALL_DEFECT = 0.03  # of the picture's width


class Comparison(NamedTuple):
    frame: Frame
    before: Array  # 8-bit RGB, as stored
    after: Array


def preview(
    source: PathLike,
    target: PathLike,
    *,
    at: str | float | None = None,
    overwrite: bool = False,
    on_progress: OnProgress | None = None,
    on_warning: OnWarning | None = None,
    **settings: Unpack[Settings],
) -> None:
    """Write an image of one frame before, with its damage marked, and after. `at` defaults to the middle."""
    request, listener = Request.of(source, target, settings), Callbacks(on_progress, on_warning)
    with (
        closing(open_clip(request.source, fps=request.job.output.fps, listener=listener)) as clip,
        atomic_file(request.target, overwrite=overwrite) as partial,
    ):
        index = frame_at(at, clip)
        clip.describe(range(index, index + 1))
        with open_pipeline(request.job, clip, listener, range(index, index + 1)) as pipeline:
            comparison = _compare(pipeline, clip, index, listener)
            pipeline.warn_if_inexact()
        if not comparison.frame.changed:
            listener.warn(f"Nothing is marked at {clock(comparison.frame.time)}: choose another moment with --at.")
        write_image(partial, _sheet(comparison, clip.info), overwrite=True)


def _compare(pipeline: Pipeline, clip: Clip, index: int, listener: Listener) -> Comparison:
    before: list[Array] = []
    read = count(1)

    def on_read(frame: Frame) -> None:
        listener.progress("Reading the shot", next(read), None)
        if frame.index == index and not before:
            before.append(frame.picture.rgb8())

    pipeline.on_read = on_read
    with closing(pipeline.render(range(index, index + 1))) as repaired:
        for frame, _ in repaired:
            return Comparison(frame, before[0], frame.picture.rgb8())
    raise lost_frame(clip.info.name, index)


def _sheet(comparison: Comparison, info: ClipInfo) -> Array:
    frame = comparison.frame
    titles = (f"before  {clock(frame.time)}  frame {frame.index}", "marked", "after")
    images = (comparison.before, _marked(comparison.before, frame), comparison.after)
    rows = [np.hstack([_titled(_panel(image, info), title) for image, title in zip(images, titles, strict=True)])]
    if frame.damage:
        close_up = _close_up(frame, info)
        if close_up.width < info.width / 2 or info.width > _PANEL_WIDTH:
            rows.append(np.hstack([_panel(image[close_up.slices], info) for image in images]))
    return np.vstack(rows)


def _marked(image: Array, frame: Frame) -> Array:
    marked, bounds = image.copy(), frame.picture.bounds
    holes = painted(frame.damage, bounds, holes_only=True)
    for mask, colour in ((painted(frame.damage, bounds) & ~holes, _UNBLENDED), (holes, _FILLED)):
        marked[mask] = 0.35 * marked[mask] + 0.65 * np.array(colour)
    line = max(1, bounds.width // _PANEL_WIDTH)
    for rect in (damage.rect for damage in frame.damage):
        if (size := max(rect.width, rect.height)) < _SMALL_DEFECT * bounds.width:
            centre = (rect.x + rect.width // 2, rect.y + rect.height // 2)
            cv2.circle(marked, centre, size * 3 // 4 + 6 * line, _FILLED, line, cv2.LINE_AA)
    return marked


def _close_up(frame: Frame, info: ClipInfo) -> Rect:
    """The largest damage with some of its surroundings."""
    rect = max((damage.rect for damage in frame.damage), key=lambda each: each.area)
    side = min(max(rect.width, rect.height) * 3 // 2, _PANEL_WIDTH * 4 // 3)
    width = min(info.width, max(side, 160))
    height = min(info.height, max(min(rect.height * 3 // 2, width), width // 3))
    x = int(np.clip(rect.x + (rect.width - width) // 2, 0, info.width - width))
    y = int(np.clip(rect.y + (rect.height - height) // 2, 0, info.height - height))
    return Rect(x, y, width, height)


def _panel(image: Array, info: ClipInfo) -> Array:
    shown = info.orientation.to_shown(image)
    aspect = float(info.shown_pixel_aspect)
    width = max(320, min(_PANEL_WIDTH, info.shown_size[0], _PANEL_WIDTH * info.shown_size[0] // info.shown_size[1]))
    height = max(1, round(shown.shape[0] * width / shown.shape[1] / aspect))
    how = cv2.INTER_AREA if width < shown.shape[1] else cv2.INTER_CUBIC
    return np.pad(cv2.resize(shown, (width, min(height, 4 * width)), interpolation=how), ((2, 2), (2, 2), (0, 0)))


def _titled(panel: Array, title: str) -> Array:
    bar = np.zeros((26, panel.shape[1], 3), np.uint8)
    cv2.putText(bar, title, (8, 19), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (235, 235, 235), 1, cv2.LINE_AA)
    return np.vstack([bar, panel])
