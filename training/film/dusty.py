"""One frame of dusty film, as the detector sees it."""

from typing import NamedTuple

from training.dice import Dice
from training.film.shots import Shape, any_shot, grey
from training.film.wear import Dirt, Stock, converted
from training.scenes import Pictures
from vidinpaint.detect.dust.proxy import SoftProxy
from vidinpaint.detect.dust.residuals import Residuals, residuals_of
from vidinpaint.model import Floats, Picture

STEPS = {(-1, 1): 10, (1, 2): 1.5, (-1, -2): 1.5, (1,): 0.1}


class DustyFrame(NamedTuple):
    seen: Residuals | SoftProxy  # the latter for a photograph
    dirt: Floats  # what it adds to each pixel
    grain: float


def dusty_frame(dice: Dice, pictures: Pictures, shape: Shape, is_still: bool = False) -> DustyFrame:
    steps, stock = () if is_still else dice.pick(list(STEPS), list(STEPS.values())), Stock(dice)
    shot = any_shot(dice, pictures, shape, 5, 0.1) if steps else [grey(pictures.still(dice, *shape))]
    dirt, clean = Dirt(dice, stock.softness, cracks=is_still), [stock.exposed(image) for image in shot]
    dirty, middle = [dirt.on(image) for image in clean], len(clean) // 2
    if steps == (-1, 1) and dice.chance(0.6):  # the frame before has been cleaned by then
        dirty[middle - 1] = clean[middle - 1]
    elif len(steps) > 1 and dice.chance(0.2):
        clean, dirty = converted(dice, clean, dirty)
    stored = stock.stored(dirty)
    proxy, *others = (SoftProxy.of(Picture.from_array(stored[middle + step])) for step in (0, *steps))
    seen = residuals_of(proxy, list(zip(others, steps, strict=True))) if steps else proxy
    return DustyFrame(seen, stock.graded(dirty[middle]) - stock.graded(clean[middle]), stock.grain)
