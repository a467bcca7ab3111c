"""Train the dust network, and write it to WORK/dust.onnx."""

from collections import deque
from collections.abc import Iterator

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from training.dice import Dice
from training.film.dusty import dusty_frame
from training.loop import arguments, train
from training.networks import DustNet
from training.scenes import Pictures
from vidinpaint.detect.dust.network import layers_of
from vidinpaint.geometry import Rect
from vidinpaint.model import Array

SHAPE, CROP, BATCH = (224, 320), 96, 12
USES, POOL = 14, 2500  # making an example is slower than learning from it, so crops are drawn from a pool
STILLS = 0.15
VISIBLE = 0.012  # of full scale


def example(dice: Dice, pictures: Pictures) -> tuple[Array, Array]:
    """The layers, the truth and the stakes as one array; and some places that are worth a crop."""
    seen, dirt, grain = dusty_frame(dice, pictures, SHAPE, is_still := dice.chance(STILLS))
    change, proxy = abs(dirt), seen if is_still else seen.proxy
    truth = change > max(VISIBLE, 0.8 * grain)
    edge = (cv2.dilate((change > VISIBLE / 3).view(np.uint8), np.ones((3, 3))) > 0) & ~truth
    layers = layers_of(seen, Rect(0, 0, *SHAPE[::-1]))
    suspicion = (
        abs(layers[0]) / 12
        if is_still
        else np.minimum(abs(seen.first.residual), abs(seen.second.residual)) / proxy.span
    )
    stakes = np.where(truth, 0.4 + 8 * change / proxy.span, np.where(edge, 0.15, 0.4 + 8 * suspicion))
    lure = cv2.blur(np.where(truth, change / proxy.span, 2 * suspicion * ~edge) ** 2, (5, 5))[::4, ::4].ravel() + 1e-9
    places = dice.rng.choice(len(lure), 16, p=(lure := lure.astype(float)) / lure.sum())
    places = 4 * np.column_stack(np.divmod(places, SHAPE[1] // 4))
    return np.dstack([*layers, truth, stakes]).astype(np.float16), places


def batches(pictures: Pictures, seed: int) -> Iterator[Tensor]:
    dice, made, drawn = Dice(seed), 0, 0
    pool: deque[tuple[Array, Array]] = deque(maxlen=POOL)
    while True:
        while made < 100 + drawn / USES:
            made += 1
            pool.append(example(Dice(seed, made), pictures))
        crops = []
        for _ in range(BATCH):
            planes, places = dice.pick(pool)
            corner = dice.pick(places) - dice.rng.integers(12, CROP - 12, 2)
            top, left = np.clip(corner, 0, np.subtract(SHAPE, CROP))
            crop = planes[top : top + CROP, left : left + CROP][:: dice.pick([1, -1]), :: dice.pick([1, -1])]
            crops.append(crop.swapaxes(0, 1) if dice.chance(0.5) else crop)
        drawn += BATCH
        yield torch.from_numpy(np.stack(crops)).permute(0, 3, 1, 2).float()


def losses(model: DustNet, batch: Tensor) -> Tensor:
    logits = model(batch[:, :-2])[:, 0]
    return 10 * functional.binary_cross_entropy_with_logits(logits, batch[:, -2], batch[:, -1])[None]


if __name__ == "__main__":
    args = arguments(__doc__, 20000)
    train("dust", DustNet(), batches(Pictures(args.pictures), args.seed), losses, args)
