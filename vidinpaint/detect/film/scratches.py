"""Decides on the tracks of each aspect, and measures those that are scratches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from math import log

import numpy as np

from vidinpaint.detect.film import params
from vidinpaint.detect.film.exposures import Exposure, Reel
from vidinpaint.detect.film.fitting.joint import LineCandidate, measured
from vidinpaint.detect.film.fitting.sampling import Previous
from vidinpaint.detect.film.lines import ThinLine, lines_in
from vidinpaint.detect.film.matte import KIND, scratch_damage
from vidinpaint.detect.film.network import layers_of
from vidinpaint.detect.film.plane import BLUE, BRIGHTNESS, RED, Reference
from vidinpaint.detect.film.rain import Rain
from vidinpaint.detect.film.sheet import Aspect, Sheet
from vidinpaint.detect.film.tracks import LineTrack, linked
from vidinpaint.detect.interface import Search
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Frame, LeftAlone, Matte

_USUAL = Aspect()
_FULL_WIDTH = 2.5  # of a scratch, in standard deviations of its profile
_LONG = 0.5  # of the picture: a line that is left is reported from this length


@dataclass(eq=False)
class _Lane:
    """What is remembered of one aspect."""

    aspect: Aspect
    tracks: list[LineTrack] = field(default_factory=list)
    followed: int = -1  # the last exposure whose lines are in the tracks
    probed: int = -params.PROBE_EVERY
    fine: Floats | None = None  # the sheet of the exposure before, without its scratches


class ScratchSearch:
    def __init__(self, search: Search, reel: Reel) -> None:
        self._search, self._network, self._labels = search, reel.network, count(1)
        self._lanes = [_Lane(each) for each in (Aspect(BLUE), Aspect(RED), _USUAL, Aspect(is_level=True))]
        self._bounds, self._rain, self._worn_until = Rect(0, 0, 0, 0), Rain(), -1

    def damage(self, frame: Frame, ahead: Sequence[Exposure]) -> list[Damage]:
        """Of the first of these exposures, which `frame` shows."""
        exposure, found = ahead[0], list[Damage]()
        if frame.picture.bounds != self._bounds:
            self._bounds, self._lanes = frame.picture.bounds, [_Lane(each.aspect) for each in self._lanes]
        ahead = [each for each in ahead if each.planes[0].bounds == exposure.planes[0].bounds]
        lanes = [each for each in self._lanes if each.aspect.which < min(len(its.planes) for its in ahead)]
        for lane in lanes:
            self._follow(lane, ahead)
        if any(track.odds > params.SURE_SCRATCH for lane in lanes for track in lane.tracks if track.lines):
            self._worn_until = exposure.number + params.WORN_FOR
        sensitivity = self._search.sensitivity_at(frame.index, frame.time, KIND)
        needed = (
            params.PHOTOGRAPH_ODDS
            if exposure.is_photograph
            else params.SCRATCH_ODDS[exposure.number <= self._worn_until]
        )
        needed -= params.ODDS_PER_SENSITIVITY * log(sensitivity)
        coloured: list[ThinLine] = []
        for lane in lanes:
            candidates = list(self._candidates(lane, exposure, needed, coloured if lane.aspect == _USUAL else ()))
            coloured += [
                each.line.widened(1 / exposure.shrink) for each in candidates if lane.aspect.which != BRIGHTNESS
            ]
            if candidates or lane.aspect == _USUAL:
                found += self._measured(lane, frame, exposure, candidates, sensitivity)
            else:
                lane.fine = None
        return found

    def _follow(self, lane: _Lane, ahead: Sequence[Exposure]) -> None:
        """Most film has no coloured or level scratches, so those are sought in full only once a probe has seen one."""
        is_on, latest = lane.aspect == _USUAL or any(each.unseen <= 1 for each in lane.tracks), ahead[-1]
        if not is_on and latest.number // params.PROBE_EVERY != lane.probed // params.PROBE_EVERY:
            lane.probed = latest.number
            is_on = any(each.odds > 0 for each in self._lines(lane.aspect, latest, is_probe=True))
        for exposure in (each for each in ahead if each.number > lane.followed and is_on):
            lane.tracks = linked(lane.tracks, self._with_slips(lane.aspect, exposure), exposure.number)
            lane.followed = exposure.number
        if not is_on:
            lane.tracks = [each for each in lane.tracks if each.lines]

    def _with_slips(self, aspect: Aspect, exposure: Exposure) -> list[ThinLine]:
        if not (lines := self._lines(aspect, exposure)):
            return []
        references, levels = exposure.seen.references[aspect.which], aspect.array(exposure.planes[aspect.which].sharp)
        others = [(aspect.array(each.plane.sharp), _scene_motion(each, aspect)) for each in references]
        return [line.with_slip(levels, others) for line in lines]

    def _lines(self, aspect: Aspect, exposure: Exposure, is_probe: bool = False) -> list[ThinLine]:
        plane, references = exposure.planes[aspect.which], exposure.seen.references[aspect.which]
        if aspect == _USUAL or not references:
            return exposure.seen.lines if aspect == _USUAL else []
        area = aspect.rect(exposure.small_area)
        if is_probe:
            top = (
                area.y + (exposure.number // params.PROBE_EVERY * 2 + 1) % 3 * max(0, area.height - params.PROBED) // 2
            )
            area = Rect(area.x, top, area.width, params.PROBED).overlap(area)
        band = aspect.rect(Rect(0, area.y, aspect.rect(plane.bounds).width, area.height)) if is_probe else plane.bounds
        layers = layers_of(plane, references, band)
        wear = self._network.wear(layers.transpose(0, 2, 1) if aspect.is_level else layers)
        lines = lines_in(wear, aspect.array(plane.sharp[band.slices]), area.inside(aspect.rect(band)))
        if aspect.which == BRIGHTNESS:
            return lines
        brightness = exposure.planes[BRIGHTNESS].sharp[band.slices]
        others = [each.sharp[band.slices] for each in exposure.planes[1:] if each is not plane]
        rivals = (
            (line, line.depth_in(brightness) / params.BRIGHTNESS_WINS, line.depth_in(others[0])) for line in lines
        )
        return [line for line, *depths in rivals if line.depth >= max(depths)]

    def _candidates(
        self, lane: _Lane, exposure: Exposure, needed: float, taken: Sequence[ThinLine]
    ) -> Iterator[LineCandidate]:
        for track in lane.tracks:
            seen, last = track.lines.pop(exposure.number, None), track.fit
            if not track.label and seen and track.odds > needed:
                track.label = next(self._labels)
            if seen and any(seen.distance(each) < params.DRIFT for each in taken):
                track.fit = None
            elif track.label and (seen or (last and track.lines)):  # it is carried through what hides it
                yield LineCandidate(track, seen and seen.widened(exposure.shrink))
            else:
                track.fit = None
                if (
                    seen
                    and not track.label
                    and track.odds > needed - params.DOUBT
                    and seen.rows > _LONG * len(seen.path)
                ):
                    exposure.left_alone.append(LeftAlone(KIND, lane.aspect.rect(_box(seen, exposure.shrink)), True))

    def _measured(
        self, lane: _Lane, frame: Frame, exposure: Exposure, candidates: list[LineCandidate], sensitivity: float
    ) -> Iterator[Damage]:
        (which, _), aspect, search = lane.aspect, lane.aspect, self._search
        picture, references = aspect.picture(frame.picture), exposure.seen.references[which]
        sheet = Sheet.of(picture, which, exposure.planes[which], exposure.shrink, aspect.rect(exposure.small_area))
        before = next((each for each in references if each.step == -1), None)
        previous = None
        if before and lane.fine is not None:
            previous = Previous(lane.fine, _scene_motion(before, aspect), before.gain)
        area, lane.fine = aspect.rect(exposure.area.overlap(search.area)), sheet.fine
        for track, fit in measured(candidates[: params.MOST_SCRATCHES], sheet, previous):
            if search.takes(_FULL_WIDTH * fit.appearance.profile.width, fit.line.sign > 0) and (
                damage := scratch_damage(which, fit, sheet, picture, area, track.label)
            ):
                yield _turned(damage, aspect)
        if aspect == _USUAL and (rain := self._rain.damage(sheet, references, area, sensitivity, search.shade)):
            yield rain


def _scene_motion(reference: Reference, aspect: Aspect) -> Floats:
    motion = aspect.array(reference.blind_motion)
    return np.ascontiguousarray(motion[..., ::-1]) if aspect.is_level else motion


def _box(line: ThinLine, shrink: int) -> Rect:
    path = line.path[line.top : line.bottom]
    return Rect.between(int(path.min()) - 2, line.top, int(path.max()) + 4, line.bottom).scaled(shrink, shrink)


def _turned(damage: Damage, aspect: Aspect) -> Damage:
    if not aspect.is_level:
        return damage
    assert damage.matte
    matte = Matte(aspect.array(damage.matte.alpha), aspect.array(damage.matte.colour))
    hole = None if damage.hole is None else aspect.array(damage.hole)
    return replace(damage, rect=aspect.rect(damage.rect), hole=hole, matte=matte)
