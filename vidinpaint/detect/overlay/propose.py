"""Where there may be overlays on one frame: the graphics network's marks, and the fine network's letters in them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.frames import FrameCopy, Window, zoomed
from vidinpaint.detect.overlay.letters import font_size, is_vertical, with_letters
from vidinpaint.detect.overlay.lines import Line
from vidinpaint.detect.overlay.shape import Shape, box_of, reframed, squared
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Mask
from vidinpaint.networks.graphics import GraphicsNetwork, Marks
from vidinpaint.networks.matte import MatteNetwork
from vidinpaint.ops.morphology import touching


@dataclass(frozen=True, eq=False)
class Look:
    """The marks in one part of one frame."""

    position: int
    rect: Rect
    marks: Marks
    is_of_mean: bool = False

    @property
    def step(self) -> float:
        """Pixels from one mark to the next."""
        return self.rect.width / self.marks.graphic.shape[1]

    def body(self, where: Mask, ease: float) -> Floats:
        """The chances `where`, less the faint halo that the network suspects round any lettering."""
        graphic, letters, plate, opacity = self.marks
        beside = cv2.dilate(opacity * (letters > params.SEEN), np.ones((params.HALO, params.HALO), np.uint8))
        weight = np.maximum((opacity / (params.HALO_OPACITY * beside + 1e-6)).clip(0, 1) ** 2, plate)
        gain = min(ease, 1 / max(float(graphic[where].max(initial=0)), 1e-3))
        return np.minimum(graphic * np.float32(gain), 1) * weight * where

    def over(self, marks: Floats, rect: Rect) -> Floats:
        scale = np.divide(marks.shape[::-1], self.rect[2:])
        matrix = np.c_[np.diag(scale), (np.subtract(rect[:2], self.rect[:2]) + 0.5) * scale - 0.5]
        border = cv2.BORDER_REPLICATE if rect.overlap(self.rect) == rect else cv2.BORDER_CONSTANT
        return cv2.warpAffine(marks, matrix, rect[2:], None, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, border)

    def coarse(self, mask: Mask, rect: Rect) -> Mask:
        """A mask of `rect`, at the size of the marks."""
        scale = np.divide(self.rect[2:], self.marks.graphic.shape[::-1])
        matrix = np.c_[np.diag(scale), np.subtract(self.rect[:2], rect[:2]) + scale / 2 - 0.5]
        wider = squared(mask, self.step / 2).view(np.uint8)
        return cv2.warpAffine(wider, matrix, self.marks.graphic.shape[::-1], None, cv2.WARP_INVERSE_MAP).view(bool)

    def box(self, group: Mask) -> Rect:
        scale = np.divide(self.rect[2:], group.shape[::-1]).tolist()
        return box_of(group, Rect(0, 0, 0, 0)).scaled(*scale).moved(self.rect.x, self.rect.y)

    def groups(self, taken: Mask, ease: float = 1) -> Iterator[Mask]:
        """Marks that lie together, apart from those `taken`. With more `ease`, fainter ones count."""
        chances = self.marks.graphic
        marked = touching((chances > params.MARKED / ease) & ~taken, chances > params.SEEN / ease, 2)
        count, labels, stats, _ = cv2.connectedComponentsWithStats(marked.view(np.uint8))
        # Words, lines and the parts of a bug stand apart by less than their height.
        reach, bounds = np.zeros(marked.shape, np.uint8), Rect(0, 0, *marked.shape[::-1])
        for label, (x, y, width, height, _) in enumerate(stats[1:count].tolist(), 1):
            wide, tall = np.clip(min(height, 2 * width), 3, 16) // 2 + 1, np.clip(min(height, width), 4, 12) // 4
            near = Rect(x, y, width, height).grown(wide).overlap(bounds).slices
            reach[near] |= cv2.dilate((labels[near] == label).view(np.uint8), np.ones((2 * tall + 1, 2 * wide + 1)))
        count, labels = cv2.connectedComponents(reach)
        sizes = np.bincount(labels[marked], minlength=count)
        return (marked & (labels == label) for label in np.flatnonzero(4 * sizes >= params.LEAST_CELLS))


class Proposer:
    def __init__(self, window: Window, rate: float, device: str) -> None:
        self._window, self._near = window, max(1, round(params.NEAR * rate))
        self._graphics, self._matte = GraphicsNetwork(device), MatteNetwork(device)
        self._earlier: dict[int, list[FrameCopy]] = {age: [] for age in params.FAR}

    def remember(self, frame: FrameCopy) -> None:
        for age, kept in self._earlier.items():
            if not kept or frame.time - kept[-1].time >= age:
                kept[:] = [*kept[-1:], frame]

    def look(self, position: int, rect: Rect, zoom: float | None = None) -> Look:
        window, frame = self._window, self._window[position]
        size, rect = zoomed(rect := rect.aligned(2).overlap(frame.bounds), zoom or frame.zoom), rect
        near = [window[position - self._near], window[position + self._near]]
        far = [window[window.last], *(kept[0] for kept in self._earlier.values() if kept)]
        is_whole = size == frame.proxy.shape[::-1] and rect == frame.bounds
        greys = (
            [each.proxy if is_whole else each.grey(rect, size) for each in dict.fromkeys(others) if each is not frame]
            for others in (near, far)
        )
        return Look(position, rect, self._graphics.marks(frame.view if is_whole else frame.rgb(rect, size), *greys))

    def look_at_mean(self, position: int, first: int) -> Look:
        """At the mean of the frames from the `first`, in which a scene that moves is blurred."""
        views = [each.view for each in self._window.spaced(first, params.AVERAGED)]
        middle = len(views) // 2
        mean, *halves = (
            np.mean(each, axis=0).astype(np.uint8) for each in (views, views[: middle + 1], views[middle:])
        )
        greys = [cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in halves]
        return Look(position, self._window[position].bounds, self._graphics.marks(mean, greys, greys), is_of_mean=True)

    def shape(self, look: Look, group: Mask, ease: float = 1) -> Shape:
        marks, cell = look.marks, look.step / 2
        lettered = group & (marks.letters > params.MARKED / ease)
        has_letters = bool(4 * np.count_nonzero(lettered) >= params.LEAST_CELLS / 2)
        box, line = look.box(group), look.box(lettered)
        vertical = has_letters and is_vertical(lettered)
        luma = self._window[look.position].luma[line.slices]
        size = font_size(lettered, look.step, luma, vertical) if has_letters else min(box[2:]) / 2
        size = float(np.clip(size, 8 * cell, 80 * cell))
        rect, own = self._with_margin(box, size, cell), squared(group, 2)
        graphic = look.over(look.body(own, ease), rect)
        empty = np.zeros_like(graphic)
        shape = Shape(rect, graphic, look.over(marks.plate * own, rect), empty, empty > 0, size, cell)
        if not has_letters:
            return shape
        where = look.over(lettered.astype(np.float32), rect) > 0.5
        if look.is_of_mean:
            return replace(shape, cover=where.astype(np.float32), ink=where)
        return with_letters(self._matte, self._window, look.position, shape, where, vertical)

    def line(self, position: int, line: Line, cell: float) -> Shape | None:
        """Lettering that the fine network alone takes for an overlay."""
        rect = self._with_margin(line.rect, line.size, cell)
        empty, inside = np.zeros(rect[:1:-1], np.float32), reframed(np.ones(line.rect[:1:-1], bool), line.rect, rect)
        shape = Shape(rect, empty, empty, empty, empty > 0, line.size, cell)
        shape = with_letters(self._matte, self._window, position, shape, inside, line.vertical)
        return shape if shape.laid > params.LAID and max(shape.box[2:]) > 1.5 * line.size else None

    def _with_margin(self, box: Rect, size: float, cell: float) -> Rect:
        return box.grown(round(params.MARGIN * min(size, 24 * cell))).aligned(2).overlap(self._window[0].bounds)
