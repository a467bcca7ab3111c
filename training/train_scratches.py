"""Train the network that tells scratches from lines of the scene, and write it to WORK/scratches.onnx."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from training.dice import Dice
from training.film.shots import any_shot
from training.film.wear import Dirt, Scratch, Stock, converted
from training.loop import arguments, train
from training.networks import ScratchNet
from training.scenes import Pictures
from vidinpaint.detect.scratches.features import strips_of
from vidinpaint.detect.scratches.neighbours import COMPARED, NeighbourWindow
from vidinpaint.detect.scratches.planes import BRIGHTNESS, component
from vidinpaint.detect.scratches.propose import propose
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.detect.scratches.ridges import ThinLine
from vidinpaint.model import Array, Picture

FRAMES, WIDTH, BATCH = 7, 320, 96
USES, POOL = 6, 150_000
MOST_OF_SCENE = 7  # lines from one frame
HARM = 1.5
MOVING = 0.015  # the median change over a shot

Sample = tuple[Array, bool, float]  # the strips, whether it is a scratch, and what a mistake costs


def _share_on(line: ThinLine, scratches: Sequence[Scratch], index: int) -> float:
    """How much of a line runs along a scratch."""
    rows = 2 * np.arange(line.top, line.bottom)
    shares = (
        (abs(each.centres[index][rows] - line.path[line.top : line.bottom]) < 1.2 + 0.5 * each.width)
        & (each.opacities[index][rows] > 0)
        for each in scratches
        if each.sign == line.sign
    )
    return max((float(share.mean()) for share in shares), default=0.0)


def samples(dice: Dice, pictures: Pictures) -> Iterator[Sample]:
    shape, stock = (2 * dice.whole(120, 270), WIDTH), Stock(dice)
    shot = any_shot(dice, pictures, shape, FRAMES, 0.65)
    clean, moves = list(map(stock.exposed, shot)), bool(np.median(abs(shot[0] - shot[-1])) > MOVING)
    scratches = [Scratch(dice, shape, FRAMES, moves) for _ in range(dice.pick([0, 2, 4, 6, 10]))]
    clean = list(map(Dirt(dice, stock.softness).on, clean)) if dice.chance(0.2) else clean
    worn, shown = [image.copy() for image in clean], list(range(FRAMES))
    for index, image in enumerate(worn):
        for scratch in scratches:
            scratch.on(image, index)
    if dice.chance(0.12):
        clean, worn, shown = converted(dice, clean, worn, np.arange(FRAMES))
    window, is_repaired = NeighbourWindow(), dice.chance(0.6)
    for picture in map(Picture.from_array, stock.stored(worn)):
        window.add(ScratchProxy.of(picture, picture.bounds, 1), starts_shot=False)
    for index in range(FRAMES):
        proxy, before, after = window.advance()
        lines = propose(proxy, before[0] if before else None, 1)
        if is_repaired:  # as the tracker would have left it for the next frame
            proxy.fine = component(Picture.from_array(stock.graded(clean[index])), BRIGHTNESS, 1)
        shares = [
            max(_share_on(line, scratches, int(way(shown[index]))) for way in (np.floor, np.ceil)) for line in lines
        ]
        false = [number for number in dice.rng.permutation(len(lines)) if shares[number] < 0.2]
        false = sorted(false, key=lambda number: -lines[number].score * dice.log(0.3, 3))[:MOST_OF_SCENE]
        chosen = [*false, *(number for number, share in enumerate(shares) if share > 0.5)]
        before, after = (
            before[: dice.pick([COMPARED, 1, 0], [30, 1, 1])],
            after[: dice.pick([COMPARED, 1, 0], [12, 1, 2])],
        )
        if chosen and (before or after):
            for number, strips in zip(chosen, strips_of([lines[n] for n in chosen], proxy, before, after), strict=True):
                line, is_scratch = lines[number], shares[number] > 0.5
                stake = float(np.clip(8 * line.depth * (line.rows / len(proxy.plane)) ** 0.5, 0.3, 2))
                yield strips.astype(np.float16), is_scratch, stake * (1 if is_scratch else HARM)


def batches(pictures: Pictures, seed: int) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
    dice, clips, made, drawn = Dice(seed), 0, 0, 0
    pool: list[Sample] = []
    while True:
        while made < 6000 + drawn / USES:
            clips += 1
            made += len(fresh := list(samples(Dice(seed, clips), pictures)))
            pool = pool[len(pool) - POOL * 9 // 10 :] + fresh if len(pool) > POOL else pool + fresh
        strips, truth, stakes = zip(*(pool[number] for number in dice.rng.integers(len(pool), size=BATCH)), strict=True)
        batch, drawn = torch.from_numpy(np.stack(strips)).float(), drawn + BATCH
        batch[::2, :-1] = batch[::2, :-1].flip(3)
        batch[::3, :-1] = batch[::3, :-1].flip(2)
        yield batch, torch.tensor(truth).float(), torch.tensor(stakes)


def losses(model: ScratchNet, batch: tuple[Tensor, Tensor, Tensor]) -> Tensor:
    return functional.binary_cross_entropy_with_logits(model(batch[0]), *batch[1:])[None]


if __name__ == "__main__":
    args = arguments(__doc__, 20000)
    train("scratches", ScratchNet(), batches(Pictures(args.pictures), args.seed), losses, args)
