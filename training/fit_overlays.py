"""Fit the verdict on overlays to drawn programmes, and write vidinpaint/detect/overlay/weights.py."""

import argparse
import json
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from training.dice import Dice
from training.fonts import Typesetter
from training.graphics.art import Artist
from training.graphics.examples import Stock
from training.graphics.programmes import RATE, programme
from training.graphics.shots import Footage
from training.regression import bent, logistic, terms_source
from vidinpaint.analysis.cuts import with_cuts
from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import params, weights
from vidinpaint.detect.overlay.decide import share_a_style, support_of
from vidinpaint.detect.overlay.survey import find_showings
from vidinpaint.model import Array, ClipInfo, Frame, Picture
from vidinpaint.ops.morphology import grown

HARM = 4.0  # marking the scene is so many times worse than missing an overlay
RIDGE = 1.0
PRIOR = 2.0  # with which the tracker runs, so that it follows the doubtful things too
# Every other feature may only speak for an overlay. Fixed signs keep the fit from learning the generator's quirks.
AGAINST = ("cut off", "brief", "drifts", "moves with the scene", "ends with its shot")


class Sample(NamedTuple):
    features: dict[str, float]
    share: float  # of its pixels that are on an overlay
    seconds: float
    style: list[int]  # samples of the same programme


def samples(images: Sequence[Array], truth: Array) -> Iterator[Sample]:
    info = ClipInfo("drawn", images[0].shape[1], images[0].shape[0], Fraction(RATE))
    frames = with_cuts(Frame(Picture.from_array(image), index, index / RATE) for index, image in enumerate(images))
    showings, _ = find_showings(frames, Search(info), PRIOR)
    for showing in showings:
        middle = (showing.first + showing.last) // 2
        box = showing.box_at(middle).overlap(info.bounds)
        own = (
            showing.outline.cover(box.inside(showing.box_at(middle)).moved(*showing.box[:2]))
            if showing.outline
            else np.ones(box[:1:-1], bool)
        )
        share = float(grown(truth[middle], 5)[box.slices][own].mean()) if own.any() else 0.0
        style = [n for n, other in enumerate(showings) if other is not showing and share_a_style(showing, other)]
        yield Sample(showing.values, share, showing.seconds if len(images) > RATE else 1, style)


def labels(clips: Sequence[Sequence[Sample]]) -> tuple[Array, Array]:
    """Which samples are overlays, and what a mistake about each costs. Those that are half one count for nothing."""
    shares, seconds = np.array([(each.share, each.seconds) for clip in clips for each in clip]).T
    return shares > 0.6, np.where(shares > 0.6, 1, HARM * (shares < 0.15)) * np.clip(2 * seconds, 0.15, 1)


class Model:
    def __init__(self, clips: Sequence[Sequence[Sample]]) -> None:
        self.names = list(next(each for clip in clips for each in clip).features)
        self.knees = np.median(self._values(clips), axis=0).round(2)
        signs = [-1 if name in AGAINST else 1 for name in self.names]
        self.slopes = logistic(self._bent(clips), *labels(clips), 2 * signs, RIDGE)
        own, support, _ = logistic(self._supported(clips), *labels(clips), [1, 1], RIDGE)
        self.support = support / own

    def _values(self, clips: Sequence[Sequence[Sample]]) -> Array:
        values = [[each.features[name] for name in self.names] for clip in clips for each in clip]
        return np.reshape(values, (-1, len(self.names)))

    def _bent(self, clips: Sequence[Sequence[Sample]]) -> Array:
        return bent(self._values(clips), self.knees)

    def _supported(self, clips: Sequence[Sequence[Sample]]) -> Array:
        rows = []
        for clip in clips:
            alone = self._bent([clip]) @ self.slopes[:-1] + self.slopes[-1]
            rows += [(own, support_of(alone[each.style])) for own, each in zip(alone, clip, strict=True)]
        return np.array(rows)

    def errors(self, clips: Sequence[Sequence[Sample]]) -> str:
        (truth, stakes), kept = labels(clips), self._supported(clips) @ (1, self.support) > params.REMOVED
        missed, false = (np.average(kept[each] != truth[each], weights=stakes[each]) for each in (truth, ~truth))
        return f"{missed:.1%} of {truth.sum()} overlays left, {false:.1%} of {(~truth).sum()} other things taken"

    def source(self) -> str:
        return (
            '"""Log odds of an overlay for each feature. Written by training/fit_overlays.py: do not edit."""\n\n'
            f"{terms_source(self.names, self.knees, self.slopes)}"
            f"SUPPORT = {self.support:.2f}  # the share that it gets of the log odds of its style\n"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, help="the folder from which the graphics network learned")
    parser.add_argument("work", type=Path, help="keeps each programme's samples: empty it when the detector changes")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--clips", type=int, default=500)
    args = parser.parse_args()
    (folder := args.work / "samples").mkdir(parents=True, exist_ok=True)
    cv2.setNumThreads(0)
    footage = Footage(args.pictures, kept_out=True)
    stock = Stock(Artist(footage.still, Typesetter()))
    for number in range(args.clips):
        if not (file := folder / f"{args.seed}-{number}.json").exists():
            file.write_text(json.dumps(list(samples(*programme(Dice(args.seed, number), footage, stock)))))
    clips = [[Sample(*each) for each in json.loads(file.read_text())] for file in sorted(folder.iterdir())]
    for fitted, unseen in (clips[::2], clips[1::2]), (clips[1::2], clips[::2]):
        print(Model(fitted).errors(unseen))
    Path(weights.__file__).write_text(Model(clips).source())


if __name__ == "__main__":
    main()
