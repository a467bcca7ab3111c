"""Runs a job on made-up frames, so that no kernel has to be compiled or loaded while a stream is waiting."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from threading import Event

import cv2
import numpy as np

from vidinpaint.errors import VidinpaintError
from vidinpaint.geometry import Rect
from vidinpaint.job.job import Job
from vidinpaint.job.logo import Logo
from vidinpaint.job.method import method_file
from vidinpaint.live.levels import CHEAPEST, AdaptivePipeline
from vidinpaint.model import Array, Channel, ClipInfo, ColourSpace, Damage, Frame, Listener, Matte, Picture

_WIDTH, _HEIGHT, _FRAMES = 320, 180, 12
_LOGO = Rect(230, 12, 64, 32)


def warm_up(job: Job, cancelled: Event) -> None:
    """Whatever is wrong with the job is left for the real run to say."""
    methods = job.methods()
    methods = {CHEAPEST if method_file(each) else each for each in methods}  # a guide has the real picture's size
    logos = [Logo(region.file, at=(_LOGO,), roams=True) for region in job.regions if isinstance(region, Logo)]
    trial = replace(
        job, regions=tuple(logos[:1]), protect=(), within=None, cues=None, size=None, grow=0, inpainter=None
    )
    trial = replace(trial, method=job.method if job.method in methods else CHEAPEST)
    clip = _SyntheticClip(sorted(methods), bool(job.regions), cancelled)
    with suppress(VidinpaintError), closing(AdaptivePipeline(trial, clip, Listener())) as pipeline:
        last = len(pipeline.levels) - 1
        pipeline.choose = lambda: max(0, last - (_FRAMES - 1 - clip.index))
        for _ in pipeline.render(threaded=False):
            pass


class _SyntheticClip:
    """A pan over a texture, with a caption, a scratch, dust, a matte and holes for each method."""

    info = ClipInfo("the warm-up", _WIDTH, _HEIGHT, seekable=False)
    losses: Sequence[str] = ()

    def __init__(self, methods: Sequence[str], has_matte: bool, cancelled: Event) -> None:
        self.index, self._cancelled = 0, cancelled
        self._random = np.random.default_rng(0)
        noise = self._random.normal(0, 1, (_HEIGHT, _WIDTH + 2 * _FRAMES)).astype(np.float32)
        self._scene = 110 + 200 * cv2.GaussianBlur(noise, (0, 0), 4)
        self._scene[:70, :130] += 60 * cv2.GaussianBlur(noise, (0, 0), 0.8)[:70, :130]
        self._scene[85:140, :130] = 110 + 50 * np.sin(np.arange(130) / 2)
        self._damage = [
            Damage(Rect(x, y + 4 * number, 24, 24), np.ones((24, 24), bool), method=method)
            for number, method in enumerate(methods[:8])
            for x, y in ((30, 24), (170, 24), (40, 98))  # in a texture, where the picture is plain, and in a pattern
        ]
        if has_matte:
            matte = Matte(np.full((16, 16), 0.3), np.full((16, 16, 3), 0.3))
            self._damage.append(Damage(Rect(250, 70, 16, 16), matte=matte, kind="logo"))

    def frames(self, first: int = 0, stop: int | None = None) -> Iterator[Frame]:
        for self.index in range(_FRAMES):
            if self._cancelled.is_set():
                return
            chroma = (Channel(np.full((_HEIGHT // 2, _WIDTH // 2), 128, np.uint8), 1, 1) for _ in range(2))
            picture = Picture((Channel(self._luma()), *chroma), ColourSpace("yuv", 255.0, False, False))
            yield Frame(picture, self.index, self.index / 25, damage=list(self._damage))

    def frame_times(self) -> Sequence[float]:
        return [index / 25 for index in range(_FRAMES)]

    def close(self) -> None:
        pass

    def _luma(self) -> Array:
        luma = self._scene[:, 2 * self.index :][:, :_WIDTH] + self._random.normal(0, 1.5, (_HEIGHT, _WIDTH))
        luma[:, 140 + self.index % 2] += 70
        luma = luma.clip(16, 235).astype(np.uint8)
        for x, y in self._random.integers(10, (_WIDTH - 10, 120), (4, 2)):
            cv2.circle(luma, (int(x), int(y)), 2, 16, -1)
        for shade, thickness in ((16, 5), (235, 2)) if self.index else ():
            cv2.putText(
                luma, "Here is a line of text", (45, 162), cv2.FONT_HERSHEY_SIMPLEX, 0.65, shade, thickness, cv2.LINE_AA
            )
        return luma
