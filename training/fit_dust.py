"""Fit the odds that a spot is dirt, and write vidinpaint/detect/film/weights.py. Run it after `train_wear`."""

import argparse
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from training.dice import Dice
from training.film.examples import worn_frame
from training.regression import bent, logistic, terms_source
from training.scenes import Pictures
from vidinpaint.detect.film import weights
from vidinpaint.detect.film.features import context
from vidinpaint.detect.film.network import WearNetwork, layers_of
from vidinpaint.detect.film.residuals import Residuals, excess
from vidinpaint.detect.film.spots import marked_spots, measured
from vidinpaint.model import Array

SHAPE, RIDGE = (256, 384), 3.0
DIRT_SHARE = 0.4  # of a spot's difference from its references, that dirt must account for


class Sample(NamedTuple):
    """The spots of one frame."""

    features: dict[str, Array]
    is_dirt: Array
    stakes: Array  # how much a mistake about each would show

    def values(self) -> Array:
        return np.column_stack(list(self.features.values()))


def sample(dice: Dice, pictures: Pictures, network: WearNetwork) -> Sample | None:
    plane, references, change, *_ = worn_frame(dice, pictures, SHAPE)
    if not references or not (
        spots := marked_spots(network.wear(layers_of(plane, references)).dirt, plane, plane.bounds)
    ):
        return None
    features = measured(spots, residuals := Residuals.of(plane, references))
    planes = cv2.GaussianBlur(change, (3, 3), 0), excess(residuals.first, residuals.second)
    dirt, seen = (np.array([np.square(its[each.rect.slices][each.hole]).sum() for each in spots]) for its in planes)
    stakes = np.clip(np.sqrt(np.maximum(dirt, seen)) / plane.span, 0.15, 4)
    return Sample(features, dirt > DIRT_SHARE**2 * np.maximum(seen, residuals.noise**2), stakes)


def fitted(columns: Sequence[Array], samples: Sequence[Sample]) -> Array:
    table, truth, stake = map(np.concatenate, (columns, *zip(*(each[1:] for each in samples), strict=True)))
    slopes = logistic(table, truth, stake, [0] * table.shape[1], RIDGE)
    found = table @ slopes[:-1] + slopes[-1] > 0
    missed, false = (stake[wrong].sum() / stake[truth].sum() for wrong in (truth & ~found, found & ~truth))
    print(f"{missed:.1%} of the dirt among {len(truth)} spots missed, and false alarms of {false:.1%} as much")
    return slopes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, help="a folder of JPEG or PNG pictures, and MP4 clips")
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--frames", type=int, default=2000)
    args = parser.parse_args()
    cv2.setNumThreads(0)
    pictures, network = Pictures(args.pictures), WearNetwork()
    with ThreadPoolExecutor(2) as pool:
        samples = list(
            filter(None, pool.map(lambda n: sample(Dice(args.seed, n), pictures, network), range(args.frames)))
        )
    knees = np.quantile(np.concatenate([each.values()[each.is_dirt] for each in samples]), 0.3, axis=0).round(2)
    fitted([each.features["network"][:, None] for each in samples], samples)  # for comparison
    slopes = fitted(columns := [bent(each.values(), knees) for each in samples], samples)
    alone = (each @ slopes[:-1] + slopes[-1] for each in columns)
    together = fitted(
        [context(odds, each.features)[:, :-1] for odds, each in zip(alone, samples, strict=True)], samples
    )
    Path(weights.__file__).write_text(
        '"""Log odds of dirt for each feature. Written by training/fit_dust.py: do not edit."""\n\n'
        f"{terms_source(list(samples[0].features), knees, slopes)}CONTEXT = {tuple(together.round(2).tolist())}\n"
    )


if __name__ == "__main__":
    main()
