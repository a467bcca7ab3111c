"""Real things that move so fast, or are so thin, that they look like dirt. Each draws itself on a frame at a time."""

from collections.abc import Callable

import cv2
import numpy as np

from training.dice import Dice
from training.scenes import smooth_noise
from vidinpaint.model import Array, Floats

Actor = Callable[[Floats, float], None]
_BITS = 4  # of a coordinate that lie after the point


def _fixed(points: Array) -> Array:
    return np.rint(np.asarray(points) * (1 << _BITS)).astype(np.int32)


def stroke(canvas: Array, points: Array, width: float, level: int = 255, closed: bool = False) -> None:
    cv2.polylines(canvas, [_fixed(points)], closed, level, max(1, round(width)), cv2.LINE_AA, _BITS)


def polygon(canvas: Array, points: Array, level: int = 255) -> None:
    cv2.fillPoly(canvas, [_fixed(points)], level, cv2.LINE_AA, _BITS)


def heading(angle: Array | float) -> Array:
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def _lay(frame: Floats, cover: Array, shade: Floats | float, blur: float = 0) -> None:
    cover = cover * np.float32(1 / 255)
    frame += (cv2.GaussianBlur(cover, (0, 0), blur) if blur else cover) * (shade - frame)


def _moved(texture: Floats, step: Array) -> Floats:
    return cv2.warpAffine(texture, np.c_[np.eye(2), step], texture.shape[::-1], borderMode=cv2.BORDER_REFLECT)


class Cast:
    """Each public method makes one actor. `texture` is a picture of the frames' size to dress them in."""

    def __init__(self, dice: Dice, texture: Floats) -> None:
        self._dice, self._texture, self._size = dice, texture, np.array(texture.shape[::-1])

    def _place(self) -> Array:
        return self._dice.rng.uniform(0.1, 0.9, 2) * self._size

    def _blank(self) -> Array:
        return np.zeros(self._texture.shape, np.uint8)

    def _dress(self) -> Floats:
        share = self._dice.uniform(0.1, 1)
        return share * self._texture + (1 - share) * self._dice.pick([0.03, 0.1, 0.5, 0.9])

    def passer(self) -> Actor:
        dice, shape = self._dice, self._texture.shape
        outline = (
            smooth_noise(dice, 5, shape) + dice.log(0.1, 0.8) * smooth_noise(dice, 28, shape) - dice.uniform(0, 1.3)
        )
        cover, stride = (dice.log(4, 30) * outline).clip(0, 1) * 255, dice.rng.normal(0, 1, 2) * dice.log(0.5, 14)
        return lambda frame, time: _lay(frame, _moved(cover, time * stride), _moved(self._texture, time * stride))

    def walkers(self) -> Actor:
        """Legs and arms, between which gaps open for a frame."""
        dice, dress, rng = self._dice, self._dress(), self._dice.rng
        length, pace, blur = dice.log(14, 90), dice.log(0.12, 0.9), dice.uniform(0.4, 1.3)
        count, stride, thick = dice.whole(1, 5), np.array([rng.normal(0, length * pace / 3), 0]), dice.uniform(0.1, 0.3)
        hips, phases = self._place() + rng.normal(0, length, (count, 2)) * (1, 0.15), rng.uniform(0, 7, count)
        ways = rng.choice([1, 1, -1], count)

        def draw(frame: Floats, time: float) -> None:
            cover = self._blank()
            for hip, phase, way in zip(hips, phases, ways, strict=True):
                hip = hip + way * time * stride
                stroke(cover, [hip, neck := hip - (0, 1.4 * length)], 2.2 * thick * length)
                for joint, offset, width in ((hip, 0, 1), (hip, np.pi, 1), (neck, 1, 0.6), (neck, 4, 0.6)):
                    swing = pace * time + phase + offset
                    knee = joint + length * heading(np.pi / 2 + 0.5 * np.sin(swing))
                    foot = knee + length * heading(np.pi / 2 + 0.7 * np.sin(swing - 0.9))
                    stroke(cover, [joint, knee, foot], thick * length * width)
            _lay(frame, cover, _moved(dress, time * stride), blur)

        return draw

    def flyers(self) -> Actor:
        """Balls, and birds that flap. Faster ones cannot be told from dirt in a crop, and are spared by their paths."""
        dice, rng, count = self._dice, self._dice.rng, self._dice.pick([1, 1, 2, 6])
        places, size, flaps = [self._place() for _ in range(count)], dice.log(4, 30), dice.chance(0.4)
        speeds, shade = rng.normal(0, 1, (count, 2)) * dice.log(0.3, 0.9) * size, dice.pick([0.05, 0.2, 0.8, 0.95])
        fall, blur = np.array([0, dice.uniform(0, 1.5)]), dice.uniform(0.4, 1.2)

        def draw(frame: Floats, time: float) -> None:
            cover = self._blank()
            for place, speed in zip(places, speeds, strict=True):
                at, lift = place + speed * time + fall * time**2, 0.6 * size * np.sin(1.7 * time + place[0])
                if flaps:
                    stroke(cover, at + np.array([(-size, lift), (0, 0), (size, lift)]), size / 4)
                else:
                    stroke(cover, [at, at + speed * (blur - 0.4) / 2], size)
            _lay(frame, cover, shade, blur)

        return draw

    def glints(self) -> Actor:
        dice, rng, count = self._dice, self._dice.rng, self._dice.pick([1, 5, 60, 200])
        places = self._place() + rng.normal(0, 1, (count, 2)) * (dice.log(15, 120), dice.log(6, 50))
        peaks, lives, size = rng.uniform(-3, 3, count), rng.uniform(0.65, 1.6, count), dice.uniform(0.8, 2.8)
        drift, stretch = rng.normal(0, 0.6, 2), np.array([dice.pick([0, 2, 6]), 0])

        def draw(frame: Floats, time: float) -> None:
            cover = self._blank()
            for place, level in zip(places + time * drift, np.exp(-0.5 * ((time - peaks) / lives) ** 2), strict=True):
                stroke(cover, [place, place + stretch], 2 * size, int(255 * level))
            _lay(frame, cover, 1.0, 0.7 * size)

        return draw

    def smoke(self) -> Actor:
        dice, shape, cells = self._dice, self._texture.shape, self._dice.whole(10, 45)
        one, other = (smooth_noise(dice, cells, shape) for _ in range(2))
        where, pace, rise = smooth_noise(dice, 4, shape), dice.log(0.15, 0.8), dice.rng.normal(0, 3, 2)
        sharpness, shade = dice.log(0.2, 1.5), dice.pick([0.1, 0.8, 0.95])

        def draw(frame: Floats, time: float) -> None:
            density = 0.7 * (one * float(np.cos(pace * time)) + other * float(np.sin(pace * time))) + where - 0.5
            _lay(frame, _moved(230 * (sharpness * density).clip(0, 1), time * rise), shade)

        return draw

    def poles(self) -> Actor:
        """Near things that outrun the background, ride with the camera, or swing."""
        dice, (width, height) = self._dice, self._size
        speed, swing = dice.pick([0, 1, 1]) * dice.pick([1, -1]) * dice.log(0.7, 25), dice.pick([0, 0, 0.08, 0.3])
        xs = dice.uniform(0.1, 0.9) * width + np.arange(dice.pick([1, 1, 2, 6])) * dice.log(8, 90)
        top, bottom = dice.pick([-0.1, dice.uniform(0, 0.5)]), dice.pick([1.1, dice.uniform(0.6, 1)])
        bottom = dice.uniform(0.3, 0.7) if top < 0 and speed and dice.chance(0.3) else bottom
        top, thick = top if speed or swing else dice.uniform(0.1, 0.5), dice.log(1.2, 7)
        lean, dress, blur = dice.rng.normal(0, dice.pick([0.002, 0.03])), self._dress(), dice.uniform(0.4, 1)
        phase, pace = dice.uniform(0, 7), dice.log(0.05, 0.4)

        def draw(frame: Floats, time: float) -> None:
            cover, reach = self._blank(), (lean + swing * np.sin(pace * time + phase)) * height
            for x in xs + speed * time:
                ends = np.array([(x, top * height), (x + reach, bottom * height)])
                polygon(cover, np.concatenate([ends, ends[::-1] + np.array([thick - 1, 0])]))
            _lay(frame, cover, _moved(dress, np.array([speed * time, 0])), blur)

        return draw

    def rigging(self) -> Actor:
        """An inked mast or post with what hangs from it, traced anew, and never quite alike, for each drawing."""
        dice, rng, (width, height) = self._dice, self._dice.rng, self._size
        x, top, bottom = (
            dice.uniform(0.1, 0.9) * width,
            dice.uniform(-0.1, 0.4) * height,
            dice.uniform(0.6, 1.1) * height,
        )
        lines = [np.array([(x, top), (x + rng.normal(0, 0.01) * height, bottom)])]
        for y in rng.uniform(top, bottom, dice.whole(1, 4)):
            lines.append(np.array([(x, y), (x + rng.normal(0, 40), y + dice.pick([0, dice.uniform(-20, 90)]))]))
        ink, shade, boil, hold = (
            dice.log(1, 4),
            dice.pick([0.03, 0.15, 0.9], [3, 2, 1]),
            dice.log(0.1, 1.2),
            dice.pick([1, 2]),
        )
        speed, seed = rng.normal(0, dice.log(0.2, 5), 2), dice.whole(0, 1 << 30)

        def draw(frame: Floats, time: float) -> None:
            drawing, cover = int(np.floor(time / hold)), self._blank()
            hand = np.random.default_rng([seed, drawing + 99])
            for line in lines:
                stroke(cover, line + speed * drawing * hold + hand.normal(0, boil, (2, 2)), ink)
            stroke(cover, lines[0][1] + speed * drawing * hold + np.array([(-20, 0), (20, 0)]), 5 * ink)
            _lay(frame, cover, shade, 0.6)

        return draw

    def cel(self) -> Actor:
        """An inked figure with limbs, spokes or ripples, of which no two drawings are alike."""
        dice, rng = self._dice, self._dice.rng
        centre, radius, ink = self._place(), dice.log(10, 70), dice.uniform(1, 3.5)
        limbs, turn, wobble = dice.whole(2, 9), rng.normal(0, dice.log(0.05, 0.5)), dice.log(0.02, 0.5)
        reach, knob, seed = dice.uniform(1.15, 2), dice.log(2, 14), dice.whole(0, 1 << 30)
        fills, hold, speed = rng.choice([10, 10, 120, 235], 2), dice.pick([1, 1, 2]), rng.normal(0, dice.log(0.3, 8), 2)
        is_open, is_ripple, round_ = dice.chance(0.4), dice.chance(0.25), np.linspace(0, 2 * np.pi, 24, endpoint=False)

        def draw(frame: Floats, time: float) -> None:
            drawing = int(np.floor(time / hold))
            pose, time = np.random.default_rng([seed, drawing + 99]), drawing * hold
            canvas, at = cv2.convertScaleAbs(frame, alpha=255), centre + speed * time
            body = at + heading(round_) * radius * (1 + wobble / 3 * np.sin(3 * round_ + pose.uniform(0, 7)))[:, None]
            for angle in np.arange(limbs) * 2 * np.pi / limbs + turn * time + pose.normal(0, wobble, limbs):
                if is_ripple:
                    size = radius * (0.4 + (angle + time / 5) % 1.5)
                    stroke(canvas, at + heading(angle + round_ / 6) * size * (1.5, 0.5), ink, int(fills[0]))
                    continue
                end = at + radius * reach * heading(angle)
                hand = [end - knob * heading(angle), end]
                stroke(canvas, [at, (at + end) / 2 + pose.normal(0, wobble * radius / 3, 2), end], 1.5 * ink, 10)
                stroke(canvas, hand, knob + 2 * ink, 10)
                stroke(canvas, hand, knob, int(fills[1]))
            if not is_ripple:
                if not is_open:
                    polygon(canvas, body, int(fills[0]))
                    for eye in at + radius * (pose.normal(0, wobble / 2, 2) + np.array([(-0.2, -0.2), (0.2, -0.2)])):
                        stroke(canvas, [eye, eye + np.array([0, radius / 6])], radius / 7, 245 - int(fills[0]))
                stroke(canvas, body, ink, 10, closed=True)
            np.multiply(canvas, np.float32(1 / 255), out=frame)

        return draw
