"""Fit the odds that a spot is dust, and write vidinpaint/detect/dust/weights.py. Run it after `train_dust`."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from training.dice import Dice
from training.film.dusty import dusty_frame
from training.regression import bent, logistic, terms_source
from training.scenes import Pictures
from vidinpaint.detect.dust import weights
from vidinpaint.detect.dust.classify import context, second_opinions
from vidinpaint.detect.dust.features import local_features, match_features
from vidinpaint.detect.dust.network import DustNetwork
from vidinpaint.detect.dust.propose import Spots, find_spots
from vidinpaint.detect.dust.residuals import Residuals
from vidinpaint.geometry import Rect
from vidinpaint.model import Array

SHAPE, RIDGE = (320, 480), 3.0


class Sample(NamedTuple):
    """The spots of one frame."""

    residuals: Residuals
    spots: Spots
    features: dict[str, Array]
    is_dust: Array
    stakes: Array  # how much a mistake about each would show

    def values(self) -> Array:
        return np.column_stack(list(self.features.values()))


def sample(dice: Dice, pictures: Pictures) -> Sample:
    residuals, dirt, _ = dusty_frame(dice, pictures, SHAPE)
    spots = find_spots(residuals, Rect(0, 0, *SHAPE[::-1]), 1)
    first, second, inside, count = (
        residuals.first.residual,
        residuals.second.residual,
        spots.labels > 0,
        len(spots.table),
    )
    excess, dust = (
        np.bincount(spots.labels[inside], plane[inside], count + 1)[1:]
        for plane in (np.where(abs(first) < abs(second), first, second), cv2.GaussianBlur(dirt, (3, 3), 0))
    )
    features = local_features(residuals, spots) | match_features(residuals, spots, np.arange(count))
    stakes = np.clip(np.exp(features["strength"] + 0.5 * features["area"]), 0.15, 4)
    return Sample(residuals, spots, features, dust / excess > 0.4, stakes)


def fitted(columns: Sequence[Array], truths: Sequence[Array], stakes: Sequence[Array]) -> Array:
    table, truth, stake = map(np.concatenate, (columns, truths, stakes))
    slopes = logistic(table, truth, stake, [0] * table.shape[1], RIDGE)
    found = table @ slopes[:-1] + slopes[-1] > 0
    missed, false = (stake[wrong].sum() / stake[truth].sum() for wrong in (truth & ~found, found & ~truth))
    print(f"{missed:.1%} of the dust among {len(truth)} spots missed, and false alarms of {false:.1%} as much")
    return slopes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, help="a folder of JPEG or PNG pictures, and MP4 clips")
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--frames", type=int, default=1000)
    args = parser.parse_args()
    cv2.setNumThreads(0)
    pictures, network = Pictures(args.pictures), DustNetwork()
    samples = [sample(Dice(args.seed, number), pictures) for number in range(args.frames)]
    labels = [each.is_dust for each in samples], [each.stakes for each in samples]
    knees = np.quantile(np.concatenate([each.values()[each.is_dust] for each in samples]), 0.2, axis=0).round(2)
    slopes = fitted(columns := [bent(each.values(), knees) for each in samples], *labels)
    alone = (each @ slopes[:-1] + slopes[-1] for each in columns)
    columns = [context(odds, each.features) for odds, each in zip(alone, samples, strict=True)]
    together, rows = fitted([each[:, :-1] for each in columns], *labels), []
    for each, odds in zip(samples, (each @ together for each in columns), strict=True):
        asked, opinions = second_opinions(network, each.residuals, each.spots, odds)
        rows.append((np.column_stack([odds[asked], opinions]), each.is_dust[asked], each.stakes[asked]))
    Path(weights.__file__).write_text(
        '"""Log odds of dust for each feature. Written by training/fit_dust.py: do not edit."""\n\n'
        f"{terms_source(list(samples[0].features), knees, slopes)}CONTEXT = {tuple(together.round(2).tolist())}\n"
        "# For those odds, for the network's, and a constant.\n"
        f"OPINION = {tuple(fitted(*zip(*rows, strict=True)).round(2).tolist())}\n"
    )


if __name__ == "__main__":
    main()
