"""Fills one frame with every method, and lays the results out for people to choose from."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from time import perf_counter

import cv2
import numpy as np

from vidinpaint.api.arrays import remove_image
from vidinpaint.errors import RequestError
from vidinpaint.evaluate.sheet import contact_sheet
from vidinpaint.geometry import Rect
from vidinpaint.job.job import Job
from vidinpaint.job.times import clock
from vidinpaint.media import atomic_file, open_clip, write_image
from vidinpaint.model import Array, Clip, ClipInfo, Frame, Listener, painted
from vidinpaint.pipeline.marking import marked_frame
from vidinpaint.pipeline.ranges import frame_at
from vidinpaint.pipeline.request import Request, check_outputs
from vidinpaint.pipeline.run import Pipeline
from vidinpaint.pipeline.survey import surveying
from vidinpaint.repair.spatial.registry import all_methods, method_name, parse_method

_CONTEXT = 48  # pixels shown around the damage, at the least
_MARK = (255, 40, 90)


def compare_methods(
    request: Request, listener: Listener, methods: Sequence[str] = (), at: str | None = None
) -> dict[str, float]:
    """Write the sheet, and return each method's seconds. `at` defaults to the middle, and `methods` to all."""
    trials = {text: Job(method=text) for text in methods or all_methods()}
    for text in trials:
        parse_method(text)
    check_outputs([request.target], [file for trial in trials.values() for file in trial.files()])
    with (
        closing(open_clip(request.source, listener=listener)) as clip,
        atomic_file(request.target, overwrite=request.overwrite) as partial,
    ):
        frame = _marked_frame(request.job, clip, frame_at(at, clip), listener)
        hole = painted(frame.damage, clip.info.bounds)
        if not hole.any():
            raise RequestError(f"Nothing is marked at {clock(frame.time)}: check the mask, or move on with --at.")
        bounds = Rect(*cv2.boundingRect(hole.view(np.uint8)))
        view = bounds.grown(max(_CONTEXT, min(bounds.width, bounds.height) // 2)).overlap(clip.info.bounds)
        before = frame.picture.rgb8(view)
        marked = np.where(hole[view.slices][..., None], 0.35 * before + 0.65 * np.array(_MARK), before)
        panels = [("input", before), ("marked", marked.astype(np.uint8))]
        seconds: dict[str, float] = {}
        for text, trial in trials.items():
            listener.progress("compare", len(seconds), len(trials))
            repaired, seconds[text] = _timed(trial, frame, clip, listener)
            panels.append((f"{text}  {1000 * seconds[text]:.0f} ms", repaired.picture.rgb8(view)))
        sheet = contact_sheet([(title, _as_shown(image, clip.info)) for title, image in panels])
        write_image(partial, sheet, overwrite=True)
    return seconds


def _marked_frame(job: Job, clip: Clip, index: int, listener: Listener) -> Frame:
    with surveying(job, clip, listener, range(index, index + 1)) as job:
        return marked_frame(job, clip, index, listener)


def _timed(job: Job, frame: Frame, clip: Clip, listener: Listener) -> tuple[Frame, float]:
    _warm_up(job.method)
    copy = replace(frame, picture=frame.picture.copy(), damage=[replace(each, method=None) for each in frame.damage])
    with closing(Pipeline(job, clip, listener)) as pipeline:
        start = perf_counter()
        ((repaired, _),) = pipeline.run(iter([copy]), threaded=False)
        return repaired, perf_counter() - start


def _warm_up(text: str) -> None:
    """Fill a thick and a thin hole in noise, so that compiling and loading kernels stay out of the time."""
    hole = np.zeros((96, 128), bool)
    hole[30:66, 20:56] = hole[10:80, 110] = True
    noise = np.random.default_rng(0).integers(0, 256, (*hole.shape, 3), np.uint8)
    remove_image(noise, hole, method=method_name(parse_method(text)))


def _as_shown(image: Array, info: ClipInfo) -> Array:
    if info.pixel_aspect != 1:
        size = max(1, round(image.shape[1] * info.pixel_aspect)), image.shape[0]
        image = cv2.resize(image, size, interpolation=cv2.INTER_CUBIC)
    return info.orientation.to_shown(image)
