"""Train the network that finds dirt and scratches, and write it to WORK/wear.onnx."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from training.dice import Dice
from training.film.examples import example
from training.loop import arguments, train
from training.networks import WearNet
from training.scenes import Pictures
from vidinpaint.detect.wear.network import LAYERS, NEAR
from vidinpaint.model import Array

SHAPE, CROP, BATCH = (256, 256), (128, 80), 10
USES, POOL = 16, 2500  # making an example is slower than learning from it, so crops are drawn from a pool
HOPELESS = 0.15  # the loss of a crop from which it more likely cannot be got right than that it has much to teach
_REVERSED = [layer ^ (NEAR <= layer < LAYERS) for layer in range(LAYERS + 5)]


@dataclass
class Example:
    planes: Array
    places: Array  # that are worth a crop
    loss: float = np.inf  # of its last crop: those that are still wrong are drawn more often

    @classmethod
    def made(cls, dice: Dice, pictures: Pictures) -> "Example":
        planes, lure = example(dice, pictures, SHAPE)
        lure = cv2.blur(lure.astype(float), (5, 5))[::4, ::4].ravel().clip(0) + 1e-9
        places = dice.rng.choice(len(lure), 24, p=lure / lure.sum())
        return cls(planes, 4 * np.column_stack(np.divmod(places, SHAPE[1] // 4)))

    def crop(self, dice: Dice) -> Array:
        corner = dice.pick(self.places) - dice.rng.integers(10, np.subtract(CROP, 10))
        top, left = np.clip(corner, 0, np.subtract(SHAPE, CROP))
        return self.planes[top : top + CROP[0], left : left + CROP[1]]


def batches(pictures: Pictures, seed: int) -> Iterator[tuple[Tensor, list[Example]]]:
    dice, made, drawn = Dice(seed), 0, 0
    pool: list[Example] = []
    while True:
        while made < 100 + drawn / USES:
            made += 1
            pool = [*pool[-POOL:], Example.made(Dice(seed, made), pictures)]
        pairs = dice.rng.integers(len(pool), size=(BATCH, 2))
        chosen, drawn = [max((pool[a], pool[b]), key=lambda each: each.loss) for a, b in pairs], drawn + BATCH
        batch = torch.from_numpy(np.stack([each.crop(dice) for each in chosen]))
        batch = batch.flip([axis for axis in (1, 2) if dice.chance(0.5)])
        batch = batch[..., _REVERSED] if dice.chance(0.5) else batch
        yield batch.float().permute(0, 3, 1, 2), chosen


def losses(model: WearNet, batch: tuple[Tensor, list[Example]]) -> Tensor:
    layers, truths, stakes = batch[0].split([LAYERS, 3, 2], 1)
    logits = model(layers.contiguous(memory_format=torch.channels_last))
    errors = functional.binary_cross_entropy_with_logits(logits, truths, stakes[:, [0, 1, 1]], reduction="none")
    errors = (errors - stakes[:, [0, 1, 1]] * (torch.special.entr(truths) + torch.special.entr(1 - truths))).mean(
        (2, 3)
    )
    for each, loss in zip(batch[1], errors.sum(1).tolist(), strict=True):
        each.loss = loss if loss < HOPELESS else 0
    errors = errors / (1 + errors.detach() / HOPELESS)
    return 10 * torch.stack([errors[:, 0].mean(), errors[:, 1:].sum(1).mean()])


if __name__ == "__main__":
    args = arguments(__doc__, 40000)
    train("wear", WearNet(), batches(Pictures(args.pictures), args.seed), losses, args)
