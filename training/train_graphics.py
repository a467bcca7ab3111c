"""Train the graphics network, and write it to WORK/graphics.pt; `training.quantise` makes the file that ships."""

from collections import deque
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from training.dice import Dice
from training.fonts import Typesetter
from training.graphics.art import Artist
from training.graphics.examples import Stock, example
from training.graphics.network import GraphicsNet
from training.graphics.shots import Footage
from training.loop import BFLOAT16, arguments, train
from vidinpaint.model import Floats

BATCH, NEW, POOL = 8, 4 if BFLOAT16 else 6, 400  # making an example is slow, so some are used again
SHAPES = {(224, 384): 6, (352, 240): 1.2, (160, 544): 1.5}  # and how often each comes
WORST_CELL = 8  # a frame is as clean as its worst cell of this side


def _varied(dice: Dice, planes: Floats, labels: Floats) -> tuple[Floats, Floats]:
    way, colours = dice.pick([1, -1]), dice.rng.permutation(3) if dice.chance(0.25) else range(3)
    return planes[[*colours, *range(3, len(planes))], :, ::way], labels[..., ::way]


def batches(footage: Footage, stock: Stock, seed: int) -> Iterator[tuple[Tensor, ...]]:
    dice = Dice(seed)
    pools: dict[tuple[int, int], deque[tuple[Floats, Floats]]] = {shape: deque(maxlen=POOL) for shape in SHAPES}
    while True:
        shape = dice.pick(list(SHAPES), list(SHAPES.values()))
        pool = pools[shape]
        made = [example(dice, footage, stock, shape) for _ in range(NEW if len(pool) > POOL / 4 else BATCH)]
        again = [_varied(dice, *pool[dice.whole(0, len(pool) - 1)]) for _ in range(BATCH - len(made))]
        pool.extend(made)
        yield tuple(torch.from_numpy(np.stack(each)) for each in zip(*made, *again, strict=True))


def losses(model: GraphicsNet, batch: tuple[Tensor, ...]) -> Tensor:
    with torch.autocast("cpu", torch.bfloat16, BFLOAT16):
        logits = model(batch[0])
    graphic, letters, plate, opacity = logits.float().contiguous().unbind(1)
    covered, lettered, plated, opaque, smallness, known = batch[1].unbind(1)
    entropy, chance = functional.binary_cross_entropy_with_logits, graphic.sigmoid() * known
    overlap = (2 * (chance * covered).sum((1, 2)) + 30) / ((chance + covered * known).sum((1, 2)) + 30)
    clear = functional.max_pool2d(functional.avg_pool2d(covered, WORST_CELL), 3, 1, 1) == 0
    false = (functional.avg_pool2d(functional.softplus(graphic), WORST_CELL) * clear).amax((1, 2))
    return torch.stack([
        4 * entropy(graphic, covered, known * (1 + smallness)), 1 - overlap.mean(), 0.15 * false.mean(),
        2 * entropy(letters, lettered, known), 1.5 * entropy(plate, plated, known), entropy(opacity, opaque, known),
    ])  # fmt: skip


def main() -> None:
    args = arguments(__doc__, 10000)
    footage = Footage(args.pictures, kept_out=False)
    stock = Stock(Artist(footage.still, Typesetter(args.hold_out)))
    train("graphics", GraphicsNet(pretrained=not args.start), batches(footage, stock, args.seed), losses, args)


if __name__ == "__main__":
    main()
