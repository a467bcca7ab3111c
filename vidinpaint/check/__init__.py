"""Looks at the repaired frames for what is left of overlays and wear. docs/checking.md explains it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from vidinpaint.check import params
from vidinpaint.check.edges import EdgeCheck
from vidinpaint.check.graphics import GraphicCheck
from vidinpaint.check.pops import PopCheck
from vidinpaint.detect.interface import Search
from vidinpaint.job.job import OVERLAYS, WEAR
from vidinpaint.model import ClipInfo, Damage, Frame, Leftover
from vidinpaint.model.damage import traits_of
from vidinpaint.networks.network import is_installed
from vidinpaint.repair.stage import Repair

Result = tuple[Frame, list[Repair]]


def run_up(wanted: range) -> range:
    """The frames that must be checked for the `wanted` ones to come out as in a whole run."""
    return range(wanted.start - wanted.start % params.PERIOD, wanted.stop)


class Check:
    """It changes no pixel."""

    def __init__(self, info: ClipInfo, search: Search) -> None:
        self._info, self._edges = info, EdgeCheck(info)
        self._checks: list[EdgeCheck | PopCheck | GraphicCheck] = [self._edges, PopCheck(info)]
        if is_installed():
            self._checks.append(GraphicCheck(info, search))
        else:
            search.listener.warn(
                "The check cannot look for what is left of a graphic without onnxruntime and rapidocr."
            )

    def before(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """Note what the overlays looked like."""
        for frame in frames:
            self._edges.remember(frame, _overlays(frame))
            yield frame

    def after(self, results: Iterable[Result]) -> Iterator[Result]:
        """Note what is left of them in `Frame.leftovers`."""
        for frame, repairs in results:
            overlays = _overlays(frame)
            for check in self._checks:
                frame.leftovers += check.look(frame, overlays)
            frame.leftovers += (*self._guesses(frame, repairs), *self._wear(frame, repairs))
            yield frame, repairs

    def _guesses(self, frame: Frame, repairs: list[Repair]) -> Iterator[Leftover]:
        """The large fills of found overlays that are expected to be far from the truth."""
        for rect, kind, _, pixels, _, sigma in repairs:
            if kind in OVERLAYS and sigma > params.GUESSED and pixels > params.GUESSED_AREA * self._info.bounds.area:
                yield Leftover("guess", self._info.to_shown(rect), frame.index, frame.time)

    def _wear(self, frame: Frame, repairs: list[Repair]) -> Iterator[Leftover]:
        """What was seen and left, and the repairs that are large, or sizeable and mostly made up."""
        yield from (Leftover("wear", box, frame.index, frame.time) for kind, box, _ in frame.left_alone if kind in WEAR)
        for rect, kind, _, pixels, recovered, _ in repairs:
            least = params.LARGE_BLOTCH if recovered > params.MOSTLY_REAL else params.UNSURE_BLOTCH
            if traits_of(kind).is_speck and pixels > least * self._info.bounds.area:
                yield Leftover("blotch", self._info.to_shown(rect), frame.index, frame.time)


def _overlays(frame: Frame) -> list[Damage]:
    overlays = (each for each in frame.damage if each.traits.is_overlay and min(each.rect[2:]) >= params.SMALLEST)
    return sorted(overlays, key=lambda each: -each.rect.area)[: params.MOST_PLACES]
