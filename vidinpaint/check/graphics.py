"""Finds what is left of a graphic in a repaired place, or runs on beside it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vidinpaint.check import params
from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay.frames import FrameCopy, Window
from vidinpaint.detect.overlay.params import CONTEXT
from vidinpaint.detect.overlay.propose import Look, Proposer
from vidinpaint.detect.overlay.shape import squared
from vidinpaint.detect.upright import upright_picture
from vidinpaint.geometry import Rect
from vidinpaint.model import ClipInfo, Damage, Frame, Leftover, Mask, painted
from vidinpaint.networks.reader import LineReader

_READ_LENGTH = 12  # times its height


class GraphicCheck:
    def __init__(self, info: ClipInfo, search: Search) -> None:
        self._info, self._search = info, search
        self._looked_at, self._seen = -params.PERIOD, set[Damage]()

    def look(self, frame: Frame, overlays: Sequence[Damage]) -> list[Leftover]:
        is_due = frame.index % (params.PERIOD * params.LOOK_EVERY) == 0
        self._seen &= set() if is_due else set(overlays)
        unseen = [each for each in overlays if each not in self._seen]
        if not unseen or not (is_due or frame.index - self._looked_at >= params.LEAST_APART):
            return []
        self._looked_at, self._seen, window = frame.index, set(overlays), Window(1)
        window.append(copy := FrameCopy(replace(frame, picture=upright_picture(frame.picture, self._info.orientation))))
        proposer, found = Proposer(window, 1, self._search.device), list[Leftover]()
        for overlay in unseen:
            place = self._info.to_shown(overlay.rect).scaled(1 / copy.shrink, 1 / copy.shrink)
            rect = place.grown(round(CONTEXT / copy.zoom))
            # A line that is half gone runs on along its row.
            rect = Rect(0, rect.y, copy.bounds.width, rect.height) if place.width > 3 * place.height else rect
            found += self._left(proposer, proposer.look(0, rect), overlay, frame, copy)
        return found

    def _left(
        self, proposer: Proposer, look: Look, overlay: Damage, frame: Frame, copy: FrameCopy
    ) -> Iterator[Leftover]:
        def coarse(damages: Sequence[Damage]) -> Mask:
            shown = look.rect.scaled(copy.shrink, copy.shrink)
            mask = self._info.orientation.to_shown(painted(damages, self._info.to_stored(shown)))
            return look.coarse(np.ascontiguousarray(mask[:: copy.shrink, :: copy.shrink]), look.rect)

        marks = look.marks
        if marks.graphic.max() < params.SURE:
            return
        # A fill can pass for an emblem, but not for letters.
        taken = coarse(frame.avoided) | (coarse(frame.damage) & (marks.letters < params.SURE))
        beside = squared(coarse([overlay]), params.ADJOINS)
        for group in look.groups(taken):
            if np.count_nonzero(marks.graphic[group] > params.SURE) < params.LEAST_MARKS or not (group & beside).any():
                continue
            shape = proposer.shape(look, group)
            box = shape.box.scaled(copy.shrink, copy.shrink)
            if self._is_to_stay(box, frame) or (shape.is_lettered and shape.laid < 0):
                continue
            text = self._text(copy, shape.box) if shape.is_lettered else ""
            yield Leftover("text" if shape.is_lettered else "graphic", box, frame.index, frame.time, text)

    def _is_to_stay(self, box: Rect, frame: Frame) -> bool:
        is_named = any(2 * box.overlap(each.box).area > box.area for each in frame.left_alone)
        return is_named or 2 * box.overlap(self._search.area).area <= box.area

    def _text(self, copy: FrameCopy, box: Rect) -> str:
        crop = copy.rgb(box.grown(box.height // 5).aligned(2).overlap(copy.bounds))
        text, confidence = LineReader(self._search.device).read(crop[:, : _READ_LENGTH * len(crop)].copy())
        return text * (confidence > params.LEGIBLE)
