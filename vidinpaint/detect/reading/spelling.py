"""Compares a reading with the ink: the built-in recogniser leaves out what it cannot spell, and is still sure."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from vidinpaint.model import Floats
from vidinpaint.models.reader import Letter

_PAUSE, _KANA_PAUSE = 0.27, 0.65  # of the font's size: a gap between two ideographs, and beside a narrow kana
_IDEOGRAPH = 0.92  # its height
_REACH, _WIDE_REACH = 0.62, 0.85  # of the font's size: how far from where a letter was read its ink may lie
_LACKS_LETTERS = re.compile("[\u0370-\u03ff\u1f00-\u1fffơưƠƯ]")  # Greek and Vietnamese, of which it knows only part
_LONG_VOWEL = re.compile("(?<=[ァ-ヺ])[一—―-]|(?<=[ぁ-ゖ])[一—―-](?=$|[\\s、。！？!?）」…])")  # noqa: RUF001


def spelled(letters: Sequence[Letter], ink: Floats, size: float) -> str | None:
    """The line, with its pauses; None if letters are missing from it. `ink` is that of the line."""
    inked, height = (ink > 0.5).any(axis=0), np.count_nonzero((ink > 0.5).any(axis=1))
    text = "".join(
        each.text + " " * _is_pause(each, following, inked, height / _IDEOGRAPH)
        for each, following in pairwise([*letters, None])
        if each
    )
    text = _LONG_VOWEL.sub("ー", text.strip())
    return None if _LACKS_LETTERS.search(text) or _has_unread_ink(letters, inked, size) else text


def _is_wide(letter: Letter) -> bool:
    return unicodedata.east_asian_width(letter.text[:1] or " ") in "WF"


def _is_pause(letter: Letter, following: Letter | None, inked: Floats, size: float) -> bool:
    if not following or not all(_is_wide(each) and each.text.isalpha() for each in (letter, following)):
        return False
    between = np.flatnonzero(np.r_[True, inked[round(letter.x) : round(following.x)], True])
    are_ideographs = min(letter.text, following.text) >= "\u3400"
    return bool(np.diff(between).max() - 1 > (_PAUSE if are_ideographs else _KANA_PAUSE) * size)


def _has_unread_ink(letters: Sequence[Letter], inked: Floats, size: float) -> bool:
    unread = inked.copy()
    for letter in (each for each in letters if each.text.strip()):
        reach = size * (_WIDE_REACH if _is_wide(letter) or letter.text in "—…WMm@%" else _REACH)
        unread[max(0, round(letter.x - reach)) : round(letter.x + reach)] = False
    return np.count_nonzero(unread) > size / 8
