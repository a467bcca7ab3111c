"""Which frames are compared with which: around cuts, repeated and blended frames, and a limit on waiting."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count

import cv2
import numpy as np

from vidinpaint.analysis.borders import PictureArea
from vidinpaint.analysis.proxy import shrink_for
from vidinpaint.detect.dust import params
from vidinpaint.detect.dust.classify import DustClassifier
from vidinpaint.detect.dust.matte import speck_holes, whole_blotch
from vidinpaint.detect.dust.network import DustNetwork
from vidinpaint.detect.dust.propose import find_spots
from vidinpaint.detect.dust.proxy import SoftProxy
from vidinpaint.detect.dust.residuals import residuals_of
from vidinpaint.detect.dust.still import specks_on_still
from vidinpaint.detect.interface import Search
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Frame, Mask, painted

_MOST_SHOWINGS = 6  # a picture held for longer is a title or a still, and what it alone shows is meant
_SOFT_EDGE = 4  # pixels by which a hole is longer than its speck
_CONTEXT = 96  # pixels around `within` that help to follow the motion


@dataclass(eq=False)
class _Exposure:
    """One frame of the film, which the video may show several times."""

    proxy: SoftProxy
    area: Rect
    frames: list[Frame] = field(default_factory=list)  # those not passed on yet
    showings: int = 0
    specks: list[tuple[Rect, Mask]] = field(default_factory=list)  # on the proxy's grid
    damage: list[Damage] = field(default_factory=list)
    blend: "_Exposure | None" = None  # a mix of this exposure and the one before, shown between them

    @property
    def held(self) -> int:
        return len(self.frames) + (self.blend.held if self.blend else 0)


class ExposureWindow:
    """Takes frames in order and gives them back marked, holding at most `lookahead` of them."""

    def __init__(self, search: Search, lookahead: int, side: int) -> None:
        self._settings, self._lookahead, self._side = search, lookahead, side
        self._network, self._labels = DustNetwork(search.device), count(1)
        self._classifier = DustClassifier(self._network)
        self._differences = deque([0.01], maxlen=2)  # the mean differences between the last few exposures
        self._area = PictureArea(search.within)
        self._past: deque[_Exposure] = deque(maxlen=2)
        self._waiting: deque[_Exposure] = deque()
        self._are_photographs = search.info.kind == "sequence" and lookahead > 0  # while each is a shot of its own
        self._bounds = self._window = Rect(0, 0, 0, 0)

    def add(self, frame: Frame) -> Iterator[Frame]:
        picture = frame.picture
        if frame.starts_shot or picture.bounds != self._bounds:
            self._are_photographs &= len(self._waiting) + len(self._past) <= 1
            yield from self.finish_shot()
            self._bounds, context = picture.bounds, _CONTEXT * shrink_for(picture, self._side)
            self._window = (self._settings.within or self._bounds).grown(context).overlap(self._bounds)
        if not self._window.area:
            yield frame
            return
        proxy, area = SoftProxy.of(picture, self._window, self._side), self._with_thin_bars(self._area.of(frame))
        last = next(reversed(self._waiting or self._past), None)
        if last is None or not self._repeats(proxy, last):
            last = _Exposure(proxy, area, blend=self._take_blend(proxy))
            self._waiting.append(last)
        last.frames.append(frame)
        last.showings += 1
        if not self._waiting:
            yield from self._release(last)
        while self._waiting and (
            len(self._waiting) > (2 if self._past else 3)  # the last may yet prove to be a blend
            or sum(each.held for each in self._waiting) > self._lookahead
            or self._waiting[0].showings > _MOST_SHOWINGS
        ):
            yield from self._search_next()

    def finish_shot(self) -> Iterator[Frame]:
        while self._waiting:
            yield from self._search_next()
        self._past.clear()

    def _with_thin_bars(self, area: Rect) -> Rect:
        """A thin bar is seen with the picture, and so is its dirt. It has no room for perforations or sound."""
        limit = self._bounds.overlap(self._settings.within or self._bounds)
        thin = round(params.THIN_BAR * self._bounds.width)
        return limit if area.grown(thin).overlap(limit) == limit else area

    def _repeats(self, proxy: SoftProxy, last: _Exposure) -> bool:
        """Whether this is the same exposure shown again, dust and all, as frame-rate conversion does."""
        mean, largest = proxy.difference(last.proxy)
        # Compression alters a repeat, but either evenly or far less than a new exposure would.
        even = largest < min(0.12, 60 * mean)
        pause = largest < 0.16 and mean < 0.2 * min(self._differences) and last.showings < _MOST_SHOWINGS - 1
        if largest < 0.015 or (mean < 0.004 and (even or pause)):
            return True
        self._differences.append(mean)
        return False

    def _take_blend(self, after: SoftProxy) -> _Exposure | None:
        """Set the newest exposure aside if it only mixes its neighbours: it shows their dust, so is no reference."""
        known = [*self._past, *self._waiting]
        if self._waiting and len(known) > 1 and not known[-1].blend and known[-1].proxy.blends(known[-2].proxy, after):
            return self._waiting.pop()
        return None

    def _search_next(self) -> Iterator[Frame]:
        exposure = self._waiting.popleft()
        earlier = [(each.proxy, -step) for step, each in enumerate(reversed(self._past), 1)]
        later = [(each.proxy, step) for step, each in enumerate(self._waiting, 1)]
        self._search(exposure, [earlier[0], later[0]] if earlier and later else (earlier or later)[:2])
        if blend := exposure.blend:
            before, exposure.blend = self._past[-1], None
            self._search(blend, [(before.proxy, -1), (exposure.proxy, 1)])
            for source, other in ((before, exposure), (exposure, before)):
                shown = [speck for speck in source.specks if blend.proxy.shows(source.proxy, other.proxy, *speck)]
                blend.damage += self._damage(shown, blend)
            yield from self._release(blend)
        self._past.append(exposure)
        yield from self._release(exposure)

    def _search(self, exposure: _Exposure, others: list[tuple[SoftProxy, int]]) -> None:
        if not exposure.area.area or exposure.showings > _MOST_SHOWINGS:
            return
        first, scale = exposure.frames[0], 1 / exposure.proxy.shrink
        sensitivity = self._settings.sensitivity_at(first.index, first.time)
        if others:
            residuals = residuals_of(exposure.proxy, others)
            spots = find_spots(residuals, exposure.area.inside(self._window).scaled(scale, scale), sensitivity)
            if len(dust := self._classifier.dust_among(residuals, spots, self._marked(exposure), sensitivity)):
                specks, cleaned = speck_holes(residuals, spots, dust)
                exposure.specks = [whole_blotch(self._network, residuals, *speck) for speck in specks]
                exposure.proxy = exposure.proxy.with_cleaned(cleaned)
        elif self._settings.info.kind == "still" or self._are_photographs:
            exposure.specks = specks_on_still(self._network, exposure.proxy, sensitivity)
        exposure.damage += self._damage(exposure.specks, exposure)

    def _release(self, exposure: _Exposure) -> Iterator[Frame]:
        while exposure.frames:
            frame = exposure.frames.pop(0)
            if exposure.showings <= _MOST_SHOWINGS:
                frame.damage.extend(exposure.damage)
            yield frame

    def _marked(self, exposure: _Exposure) -> Mask | None:
        """What is marked already, such as scratches, on the proxy's grid."""
        lines = [each for each in exposure.frames[0].damage if each.label or each.hole is not None]  # not rain
        if not lines:
            return None
        shrink, (height, width) = exposure.proxy.shrink, exposure.proxy.soft.shape
        return painted(lines, self._window)[::shrink, ::shrink][:height, :width]

    def _damage(self, specks: list[tuple[Rect, Mask]], exposure: _Exposure) -> Iterator[Damage]:
        shrink, whole = exposure.proxy.shrink, Rect(0, 0, *exposure.proxy.soft.shape[::-1])
        for rect, hole in specks:
            levels = exposure.proxy.soft[rect.slices][hole]
            around = np.median(exposure.proxy.soft[rect.grown(4).overlap(whole).slices][[0, -1]])
            if not self._settings.takes(max(rect[2:]) * shrink - _SOFT_EDGE, bool(levels.mean() > around)):
                continue
            if damage := full_size(rect, hole, shrink, self._window, exposure.area):
                is_large = len(levels) * shrink**2 > params.LARGE_SPECK * self._bounds.area
                yield replace(damage, label=next(self._labels)) if is_large else damage


def full_size(small: Rect, hole: Mask, shrink: int, window: Rect, area: Rect) -> Damage | None:
    """The part in `area` of a hole on the proxy of `window`."""
    rect = small.scaled(shrink, shrink).moved(window.x, window.y)
    if shrink > 1:
        hole = cv2.resize(hole * np.uint8(255), (rect.width, rect.height)) > 127
    kept = rect.overlap(area)
    return Damage.of_mask(hole[kept.inside(rect).slices], "dust", kept.x, kept.y) if kept.area else None
