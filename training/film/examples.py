"""One frame of worn film as the network sees it, with what it should say."""

import cv2
import numpy as np

from training.dice import Dice
from training.film.shots import Shape, any_shot, grey
from training.film.wear import Dirt, Scratch, Stock, converted
from training.scenes import Pictures
from vidinpaint.detect.wear.network import DETAIL, EXCESS, layers_of
from vidinpaint.detect.wear.plane import Plane, nearest_steps, references
from vidinpaint.model import Array, Floats

FRAMES = 5
STILLS, CONVERTED, UPRIGHTS = 0.08, 0.13, 0.35  # shares of the examples
SIDES = {(2, 2): 10, (1, 2): 0.7, (0, 3): 1.6, (0, 1): 0.1}  # exposures before and after; time is reversed later
VISIBLE = 0.012  # of full scale
MOVING = 0.015  # the median change over a shot
USUAL_AREA = 100  # pixels: a blotch counts for more than a speck, but not by its area
CENTRE = 0.8  # pixels: the deviation of the ridge that marks a scratch


def example(dice: Dice, pictures: Pictures, shape: Shape) -> tuple[Array, Floats]:
    """The layers, the three truths and two stakes as one array; and how much each pixel deserves a look."""
    stock, is_still = Stock(dice), dice.chance(STILLS)
    shot = [grey(pictures.still(dice, *shape))] if is_still else any_shot(dice, pictures, shape, FRAMES, UPRIGHTS)
    before, after = (0, 0) if is_still else dice.pick(list(SIDES), list(SIDES.values()))
    moves = is_still or bool(np.median(abs(shot[0] - shot[-1])) > MOVING)
    count = dice.pick([0, 1], [3, 1]) if is_still else dice.pick([0, 0, 1, 2, 4, 7])
    scratches = [Scratch(dice, shape, len(shot), moves) for _ in range(count)]
    worn = [stock.exposed(image) for image in shot]
    lasting = [image.copy() for image in worn]
    ridges = np.zeros((len(shot), 3, *shape), np.float32)
    for index, (image, steady) in enumerate(zip(worn, lasting, strict=True)):
        for scratch in scratches:
            _draw(scratch, index, image, ridges[index], stock.grain)
            if is_still or not scratch.is_fleeting:
                scratch.on(steady, index)
    dirty = list(map(Dirt(dice, stock.softness, cracks=is_still).on, worn))
    marks = list(ridges)
    if (before, after) == (2, 2) and dice.chance(CONVERTED):
        lasting, dirty, marks = converted(dice, lasting, dirty, marks, blending=1)
    planes = [Plane(each * np.float32(1 / 255)) for each in stock.stored(dirty)]
    others = [(planes[before + step], step) for step in nearest_steps(before, after)]
    layers = layers_of(planes[before], references(planes[before], others))
    change, (bright, dark, depth) = abs(stock.graded(dirty[before]) - stock.graded(lasting[before])), marks[before]
    dirt, span = change > max(VISIBLE, 0.8 * stock.grain), planes[before].span
    edge = (cv2.dilate((change > VISIBLE / 3).view(np.uint8), np.ones((3, 3))) > 0) & ~dirt
    suspicion = (layers[DETAIL] ** 2 / 30 if is_still else layers[EXCESS] ** 2 / 40).clip(max=0.5)
    dirt_stakes = np.where(dirt, 0.3 + 10 * change / span, np.where(edge, 0.1, 0.4 + 8 * suspicion))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(dirt.view(np.uint8))
    dirt_stakes *= np.where(dirt, np.sqrt(USUAL_AREA / stats[labels, cv2.CC_STAT_AREA].clip(USUAL_AREA / 3)), 1)
    line = cv2.blur(layers[DETAIL] - cv2.blur(layers[DETAIL], (7, 1)), (1, 25))
    is_near = cv2.dilate(np.maximum(bright, dark), np.ones((5, 3))) > 0.1
    line_stakes = np.where(is_near, 0.15 + 4 * cv2.dilate(depth, np.ones((5, 5))) / span, 0.5 + abs(line).clip(max=2))
    lure = np.where(dirt, change / span, 2 * suspicion * ~edge) ** 2 + 0.01 * line.clip(-1.5, 1.5) ** 2
    return np.dstack([*layers, dirt, bright, dark, dirt_stakes, line_stakes]).astype(np.float16), lure


def _draw(scratch: Scratch, index: int, image: Floats, ridges: Floats, grain: float) -> None:
    """`ridges` are the centres of the bright and of the dark scratches, and their depth."""
    bare, centre = image.copy(), scratch.centres[index]
    scratch.on(image, index)
    columns = np.rint(centre).astype(int).clip(0, image.shape[1] - 1)
    depth = abs(image - bare)[np.arange(len(image)), columns]
    shown = (scratch.opacities[index] > 0.02) & (cv2.blur(depth, (1, 41)).ravel() > max(0.008, grain / 2))
    ridge = (
        np.exp(-0.5 * ((np.arange(image.shape[1], dtype=np.float32) - np.float32(centre)[:, None]) / CENTRE) ** 2)
        * shown[:, None]
    )
    for target, values in ((ridges[int(scratch.sign < 0)], ridge), (ridges[2], ridge * depth[:, None])):
        np.maximum(target, values, out=target)
