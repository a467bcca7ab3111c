"""What a line says: PaddleOCR's recogniser, as rapidocr ships it. It knows Chinese, Japanese and most Latin."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.job.language import script_of, three_letters
from vidinpaint.model import Array
from vidinpaint.networks.network import Network, rapidocr_model

HEIGHT = 48
_NARROWEST = 96
_SCRIPTS, _WITH_OTHER_LETTERS = ("Latn", "Hans", "Hant", "Jpan"), ("vie", "spa")


class Reading(NamedTuple):
    text: str
    confidence: float  # the mean probability of its characters; 0 for none


class Letter(NamedTuple):
    text: str
    chance: float
    x: float  # where in the line it was read


def can_spell(language: str) -> bool:
    return script_of(language) in _SCRIPTS and three_letters(language) not in _WITH_OTHER_LETTERS


@cache
def _alphabet(lines: str) -> list[str]:
    return ["", *lines.split("\n"), " "]


class LineReader:
    def __init__(self, device: str = "cpu") -> None:
        self._network = Network(rapidocr_model("rec"), device)
        self._alphabet = _alphabet(self._network.note("character"))

    def read(self, rgb: Array) -> Reading:
        letters = self.letters(rgb)
        text = "".join(each.text for each in letters).strip()
        return Reading(text, float(np.mean([each.chance for each in letters])) if text else 0.0)

    def letters(self, rgb: Array) -> list[Letter]:
        """`rgb` shows one level line, with a little margin. Decoding is greedy CTC (Graves et al., 2006)."""
        width = max(1, round(rgb.shape[1] * HEIGHT / rgb.shape[0]))
        image = cv2.resize(
            rgb[..., ::-1], (width, HEIGHT), interpolation=cv2.INTER_AREA if len(rgb) > HEIGHT else cv2.INTER_CUBIC
        )
        image = np.pad(image, ((0, 0), (0, max(0, _NARROWEST - width)), (0, 0)), constant_values=128)
        chances = self._network.run(image, 2 / 255, -1)
        best = chances.argmax(axis=1)
        said = (best > 0) & (np.diff(best, prepend=0) != 0)
        step = image.shape[1] / len(best) * len(rgb) / HEIGHT
        return [
            Letter(self._alphabet[min(best[at], len(self._alphabet) - 1)], float(chances[at].max()), (at + 0.5) * step)
            for at in np.flatnonzero(said).tolist()
        ]
