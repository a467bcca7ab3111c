"""Graphics as broadcasters, cameras and apps draw them: emblems, bugs, captions, plates, bands and score boxes."""

import subprocess
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from training.dice import Dice
from training.fonts import Typesetter, draw
from training.lettering import ALPHA, LETTERS, PLATE, SUPERSAMPLING, Style, any_colour, any_style, blur, grey, styled
from vidinpaint.model import Array, Floats

_EMOJI_SIZE = 109  # the only one that the font has
_EMOJI = ((0x1F300, 0x1F320), (0x1F32D, 0x1F393), (0x1F3A0, 0x1F3CA), (0x1F400, 0x1F4FC), (0x1F600, 0x1F64F))
_PICTOGRAMS = (0xF002, 0xF65C)


def _font_file(family: str) -> str:
    return subprocess.run(["fc-match", "-f", "%{file}", family], capture_output=True, text=True, check=True).stdout


def resized(layer: Floats, width: float, height: float) -> Floats:
    size = (max(2, round(width)), max(2, round(height)))
    how = cv2.INTER_AREA if height < len(layer) else cv2.INTER_LINEAR
    return np.dstack([cv2.resize(layer[..., i : i + 3], size, interpolation=how) for i in (0, 3)])


def stacked(*parts: tuple[Floats, float, float]) -> Floats:
    """Layers with their top left corners, bottom first, as one."""
    corners = np.array([(round(x), round(y)) for _, x, y in parts])
    corners -= corners.min(0)
    width, height = (corners + [layer.shape[1::-1] for layer, _, _ in parts]).max(0)
    whole = np.zeros((height, width, 6), np.float32)
    for (layer, _, _), (x, y) in zip(parts, corners, strict=True):
        under = whole[y : y + layer.shape[0], x : x + layer.shape[1]]
        plate = np.maximum(under[..., PLATE], layer[..., PLATE])
        under[:] = under * (1 - layer[..., ALPHA, None]) + layer
        under[..., PLATE] = plate
    return whole


def trimmed(layer: Floats) -> Floats:
    x, y, width, height = cv2.boundingRect((layer[..., ALPHA] > 0.02).view(np.uint8))
    return layer[y : y + height, x : x + width] if width else layer


def turned(layer: Floats, degrees: float) -> Floats:
    side = max(layer.shape[:2]) // 2
    layer = np.pad(layer, ((side, side), (8, 8), (0, 0)))
    turn = cv2.getRotationMatrix2D((layer.shape[1] / 2, len(layer) / 2), degrees, 1)
    return trimmed(np.dstack([cv2.warpAffine(layer[..., i : i + 3].copy(), turn, layer.shape[1::-1]) for i in (0, 3)]))


def painted(alpha: Floats, paint: Floats) -> Floats:
    layer = np.zeros((*alpha.shape, 6), np.float32)
    layer[..., :3], layer[..., ALPHA] = alpha[..., None] * paint, alpha
    return layer


class Artist:
    """Each public method draws one kind of graphic, at the size that it has in a picture 360 pixels high."""

    def __init__(self, still: Callable[..., Array], typesetter: Typesetter) -> None:
        self._still, self._typesetter = still, typesetter
        self._emoji = ImageFont.truetype(_font_file("Noto Color Emoji"), _EMOJI_SIZE)
        self._pictograms = _font_file("Material Design Icons:fontformat=TrueType").replace(".woff2", ".woff")

    def kinds(self) -> dict[str, Callable[[Dice], Floats]]:
        made = (self.caption, self.headline, self.print, self.emblem, self.bug, self.panel, self.band, self.mark)
        return {each.__name__: each for each in made}

    def _colour(self, dice: Dice) -> Floats:
        deep = any_colour(dice) * dice.uniform(0.15, 0.6)
        return dice.pick([grey(dice.uniform(215, 290)), grey(dice.log(1, 70)), any_colour(dice), deep], [3, 2, 4, 2])

    def _paint(self, dice: Dice, shape: tuple[int, ...], colour: Floats) -> Floats:
        """Flat, shaded, or glossy."""
        if dice.chance(0.55):
            return colour
        other = dice.pick([colour * dice.uniform(0.3, 0.8), colour + (255 - colour) * 0.5, any_colour(dice)], [3, 2, 1])
        axis = int(dice.chance(0.35))
        ramp = np.linspace(0, 1, shape[axis], dtype=np.float32)
        ramp = dice.pick([ramp, 1 - ramp, abs(2 * ramp - 1), ramp * (ramp < 0.5)])
        return colour + np.expand_dims(ramp, (1 - axis, 2)) * (other - colour)

    def _outline(self, dice: Dice, width: float, height: float, free: bool) -> Floats:
        w, h = 2 * max(3, round(width)), 2 * max(3, round(height))
        image = Image.new("L", (w, h))
        pen, lean = ImageDraw.Draw(image), min(w / 3, h * dice.uniform(0.15, 0.6))
        kind = dice.pick(range(7), [1, 2, 0.5, 0.4, 4, 2, 4] if free else [9, 3, 2, 1, 0.15, 0, 0])
        if kind < 2:
            pen.rounded_rectangle((0, 0, w - 1, h - 1), kind * min(w, h) * dice.uniform(0.08, 0.48), 255)
        elif kind == 2:
            pen.polygon([(lean * dice.whole(0, 1), 0), (w, 0), (w - lean, h), (0, h)], 255)
        elif kind == 3:
            pen.polygon(
                [(0, 0), (w - lean, 0), (w, h / 2), (w - lean, h), (0, h), (lean * dice.whole(0, 1), h / 2)], 255
            )
        elif kind < 6:
            pen.ellipse((0, 0, w - 1, h - 1), 255 * (kind == 4), 255, max(2, round(h * dice.uniform(0.04, 0.2))))
        else:
            count = dice.pick([3, 4, 5, 6, 8, 10, 12, 16, 24])
            radii = dice.rng.uniform(0.4, 1, count) if dice.chance(0.3) else np.resize([1, dice.uniform(0.4, 1)], count)
            corners = radii * np.exp(1j * (2 * np.pi * np.arange(count) / count + dice.uniform(0, 2)))
            pen.polygon([(w / 2 * (1 + z.real), h / 2 * (1 + z.imag)) for z in corners], 255)
        return np.float32(image.reduce(2)) / 255

    def _lettering(self, dice: Dice, style: Style, words: int, face: tuple[str, str] | None = None) -> Floats:
        script, font = face or self._typesetter.face(dice)
        text = self._typesetter.words(dice, script, max(1, words))[: None if words else dice.whole(1, 3)]
        pixel = max(2, round(style.size / 6)) if dice.chance(0.03) else 1
        coverage = draw(text, font, round(SUPERSAMPLING * style.size), pixel=pixel)[:, :1150]
        if dice.chance(0.25):
            coverage = cv2.dilate(np.pad(coverage, 2), np.ones((2 + (style.size > 20),) * 2, np.uint8))
        start = dice.uniform(-0.5, 0.8)
        return trimmed(styled(coverage, style, (max(0, start), start + 0.4) if dice.chance(0.15) else (0, 0)))

    def _plain(self, dice: Dice, size: float, colour: Floats) -> Style:
        return Style(size, colour, dice.pick([colour, any_colour(dice)], [3, 1]), colour, colour, colour)

    def _lines(self, dice: Dice, style: Style, words: tuple[int, int], count: int) -> Floats:
        face, centred, parts, y = self._typesetter.face(dice), dice.chance(0.7), [], 0.0
        for _ in range(count):
            line = self._lettering(dice, style, dice.whole(*words), face)
            parts.append((line, -line.shape[1] / 2 * centred, y))
            y += len(line) if style.plate_opacity else style.size * dice.uniform(1.1, 1.4)
        return stacked(*parts)

    def _style(self, dice: Dice, low: float, high: float, plates: float) -> Style:
        return replace(any_style(dice, dice.log(low, high), plates), opacity=1)

    def caption(self, dice: Dice) -> Floats:
        style = self._style(dice, 11, 30, 0.1)
        if dice.chance(0.04):
            script, font = self._typesetter.face(dice, vertical=True)
            return styled(draw(self._typesetter.words(dice, script, 2), font, round(2 * style.size), True), style)
        lines = self._lines(dice, style, (0, 8), dice.pick([1, 1, 2]))
        if style.plate_opacity or dice.chance(0.75):
            return lines
        wide, tall = style.size * dice.log(0.2, 3), style.size * dice.log(0.15, 0.8)
        ground = grey(dice.log(1, 40)) if lines[..., :3].max() > 150 else grey(240)
        plate = self._plate(dice, lines.shape[1] + 2 * wide, len(lines) + 2 * tall, ground, dice.uniform(0.35, 1.1))
        return stacked((plate, 0, 0), (lines, *np.subtract(plate.shape[1::-1], lines.shape[1::-1]) / 2))

    def headline(self, dice: Dice) -> Floats:
        return self._lines(dice, self._style(dice, 26, 70, 0.08), (0, 2), dice.pick([1, 1, 2]))

    def print(self, dice: Dice) -> Floats:
        """Small: a camera's clock, a credit, an address."""
        style = self._style(dice, 7, 16, 0.12)
        style = style if dice.chance(0.7) else self._plain(dice, style.size, grey(dice.pick([5, 250])))
        return self._lines(dice, style, (1, 5), dice.pick([1, 1, 1, 2, 3]))

    def mark(self, dice: Dice) -> Floats:
        """A watermark of one colour."""
        colour = grey(255) if dice.chance(0.85) else self._colour(dice)
        layer = (
            self.bug(dice)
            if dice.chance(0.5)
            else self._lettering(dice, self._plain(dice, dice.log(10, 44), colour), 1)
        )
        if dice.chance(0.8):  # what was dark is cut out
            light = layer[..., :3].max(2)
            alpha = (light / max(1, light.max()) * 1.5).clip(0, 1) if light.max() > 100 else layer[..., ALPHA]
            letters, layer = np.minimum(layer[..., LETTERS], alpha), painted(alpha, colour)
            layer[..., LETTERS] = letters
        return turned(layer, dice.uniform(-45, 45)) if dice.chance(0.15) else trimmed(layer)

    def _figure(self, dice: Dice, size: float) -> Floats:
        kind = dice.pick(["outline", "pictogram", "letter", "emoji", "picture", "petals"], [4, 5, 1.5, 1.5, 0.5, 1.2])
        if kind == "emoji":
            image = Image.new("RGBA", (140, 132))
            ImageDraw.Draw(image).text(
                (2, 2), chr(dice.whole(*dice.pick(_EMOJI))), font=self._emoji, embedded_color=True
            )
            rgba = np.float32(image)
            return resized(trimmed(painted(rgba[..., 3] / 255, rgba[..., dice.rng.permutation(3)])), size, size)
        if kind == "petals":
            count, colour, many = dice.whole(2, 7), self._colour(dice), dice.chance(0.6)
            petal = self._outline(dice, size / 2.2, size / 2.2, True)
            places = size / 3.6 * np.exp(1j * (2 * np.pi * np.arange(count) / count + np.pi / 4))
            return stacked(*((painted(petal, any_colour(dice) if many else colour), z.real, z.imag) for z in places))
        if kind in ("outline", "picture"):
            alpha = self._outline(dice, size * dice.pick([1, dice.log(0.7, 1.8)]), size, True)
        else:
            letter = chr(dice.whole(*_PICTOGRAMS)) if kind == "pictogram" else dice.pick("ABCDEFGHKMNRSTVWZ123456789")
            coverage = draw(letter, self._pictograms if kind == "pictogram" else self._typesetter.face(dice)[1], 96)
            width = min(2 * size, size * coverage.shape[1] / len(coverage))
            alpha = cv2.resize(np.float32(coverage) / 255, (max(2, round(width)), max(2, round(size))), None, 0, 0, 3)
        if kind == "picture":
            return painted(alpha, self._still(dice, *alpha.shape, 0.2))
        return painted(alpha, self._paint(dice, alpha.shape, self._colour(dice)))

    def _finished(self, dice: Dice, layer: Floats) -> Floats:
        """Perhaps with a rim or a shadow."""
        if dice.chance(0.6):
            return layer
        layer = np.pad(layer, ((6, 6), (6, 6), (0, 0)))
        wider = cv2.dilate(layer[..., ALPHA], np.ones((3, 3)), iterations=dice.whole(1, 2))
        if dice.chance(0.5):
            return trimmed(stacked((painted(wider, self._colour(dice)), 0, 0), (layer, 0, 0)))
        shadow = painted(blur(layer[..., ALPHA], dice.uniform(0, 1.8)) * dice.uniform(0.4, 0.9), grey(0))
        return trimmed(stacked((shadow, *[dice.whole(0, 2)] * 2), (layer, 0, 0)))

    def emblem(self, dice: Dice, size: float = 0) -> Floats:
        size = size or dice.log(16, 76)
        parts = [self._figure(dice, size * share) for share in (1, 0.7, 0.45)[: dice.pick([1, 1, 2, 2, 3])]]
        if size > 24 and dice.chance(0.3):
            word = self._lettering(
                dice, self._plain(dice, max(8, size * dice.uniform(0.25, 0.5)), self._colour(dice)), 0
            )
            parts.append(word)
        loose = size * 0.25 * dice.chance(0.25)
        centred = [(each, *(dice.rng.uniform(-loose, loose, 2) - np.divide(each.shape[1::-1], 2))) for each in parts]
        return self._finished(dice, stacked(*centred))

    def bug(self, dice: Dice) -> Floats:
        """An emblem with a name beside it or below it, or a name in a frame."""
        size = dice.log(14, 52)
        style = self._style(dice, max(7, 0.25 * size), max(9, 0.9 * size), 0.12)
        style = style if dice.chance(0.5) else self._plain(dice, style.size, dice.pick([grey(250), self._colour(dice)]))
        name = self._lines(dice, style, (0, 1) if dice.chance(0.3) else (1, 1), dice.pick([1, 1, 1, 2]))
        height, width = name.shape[:2]
        if dice.chance(0.25):
            ground = self._outline(
                dice, width + size * dice.uniform(0.3, 1), height + size * dice.uniform(0.2, 0.7), dice.chance(0.5)
            )
            if dice.chance(0.4):
                ground -= cv2.erode(ground, np.ones((3, 3)), None, (-1, -1), dice.whole(1, 3), cv2.BORDER_CONSTANT, 0)
            frame = painted(ground, self._paint(dice, ground.shape, self._colour(dice)))
            return self._finished(
                dice, stacked((frame, 0, 0), (name, (frame.shape[1] - width) / 2, (len(frame) - height) / 2))
            )
        emblem, gap = self.emblem(dice, size), size * dice.uniform(-0.1, 0.3)
        tall, wide = emblem.shape[:2]
        places = [
            (wide + gap, (tall - height) / 2),
            (-width - gap, (tall - height) / 2),
            ((wide - width) / 2, tall + gap),
        ]
        return stacked((emblem, 0, 0), (name, *dice.pick(places, [3, 1, 2])))

    def _plate(self, dice: Dice, width: float, height: float, colour: Floats, opacity: float) -> Floats:
        outline = self._outline(dice, width, height, False)
        if dice.chance(0.15):
            outline = blur(np.pad(outline, 8), dice.uniform(1, 4))
        if dice.chance(0.08):
            outline = outline * np.linspace(dice.uniform(1.5, 5), 0, outline.shape[1], dtype=np.float32).clip(0, 1)
        paint = self._paint(dice, outline.shape, colour) if opacity > 0.7 else colour
        if opacity > 0.9 and dice.chance(0.08):
            paint = 0.75 * paint + 0.25 * blur(self._still(dice, *outline.shape), 1.5)
        layer = painted(outline * min(1, opacity), paint)
        layer[..., PLATE] = outline
        return layer

    def _cell(self, dice: Dice, width: float, height: float, colour: Floats, opacity: float) -> Floats:
        plate = self._plate(dice, width, height, colour, opacity)
        parts, rows = [(plate, 0.0, 0.0)], 1 + (height > 26 and dice.chance(0.5))
        inset = (len(plate) - height) / 2
        if width < 1.6 * height and height > 12 and dice.chance(0.6):
            figure = self._figure(dice, 0.75 * min(width, height))
            return stacked(*parts, (figure, (plate.shape[1] - figure.shape[1]) / 2, (len(plate) - len(figure)) / 2))
        ink = (
            grey(dice.log(1, 50)) if colour.mean() > 140 else dice.pick([grey(250), np.float32([255, 215, 40])], [5, 1])
        )
        style = self._plain(dice, max(7, height / rows * dice.uniform(0.5, 0.9)), ink)
        for row in range(rows if width > 9 else 0):
            words = round(width / style.size / 3 * dice.uniform(0.3, 1.1))
            line = self._lettering(dice, style, words)[: round(height / rows), : max(2, round(width) - 5)]
            spare = width - line.shape[1]
            x = dice.pick([spare / 2, min(spare / 2, height * dice.uniform(0.1, 0.6))])
            parts.append((line, inset + x, inset + (row + 0.5) * height / rows - len(line) / 2))
        return stacked(*parts)

    def _rows(self, dice: Dice, width: float, rows: int, tallest: float) -> Floats:
        colours, opacity = [self._colour(dice) for _ in range(3)], dice.uniform(0.45, 1.8)
        parts, y, gap = [], 0.0, dice.pick([0, 0, 0, 1, 3])
        for row in range(rows):
            height, cells = round(dice.log(10, tallest)), dice.pick([1, 1, 2, 3, 5])
            length = width * (dice.uniform(0.3, 1) if row and dice.chance(0.4) else 1)
            cuts = np.unique((np.r_[0, dice.rng.random(cells - 1), 1] * length / 8).round() * 8)
            for left, right in pairwise(cuts):
                parts.append(
                    (self._cell(dice, right - left, height, dice.pick(colours), opacity * dice.log(0.9, 1.2)), left, y)
                )
            y += height + gap
        if dice.chance(0.4):
            size = min(70, max(14, y * dice.uniform(0.7, 1.2)))
            emblem = (
                self.emblem(dice, size)
                if dice.chance(0.6)
                else self._cell(dice, size * dice.log(1, 1.8), size, colours[0], 1)
            )
            parts.append(
                (emblem, dice.pick([-emblem.shape[1] - gap, -size / 2, width + dice.uniform(0, 8)]), (y - size) / 2)
            )
        return stacked(*parts)

    def panel(self, dice: Dice) -> Floats:
        """A score box or a label."""
        return self._finished(dice, self._rows(dice, dice.log(40, 220), dice.pick([1, 1, 2, 2, 3, 4]), 30))

    def band(self, dice: Dice) -> Floats:
        """A lower third or a ticker."""
        return self._rows(dice, dice.uniform(200, 600), dice.pick([1, 1, 2, 2, 3]), 48)
