"""Compares a reading with the ink: the built-in recogniser leaves out what it cannot spell, and is still sure."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from vidinpaint.model import Floats, Mask
from vidinpaint.networks.reader import Letter

_PAUSE, _KANA_PAUSE = 0.27, 0.65  # of the font's size: a gap between two ideographs, and beside a narrow kana
_SPACE = 0.24
_IDEOGRAPH = 0.92  # its height
_REACH, _WIDE_REACH = 0.62, 0.85  # of the font's size: how far from where a letter was read its ink may lie
_LACKS_LETTERS = re.compile("[\u0370-\u03ff\u1f00-\u1fffơưƠƯ]")  # Greek and Vietnamese, of which it knows only part
_NOTE = re.compile("^[J∫♩](?= )|(?<= )[J∫♩]$")  # as it misreads the one round a sung line
_LONG_VOWEL = re.compile("(?<=[ァ-ヺ])[一—―-]|(?<=[ぁ-ゖ])[一—―-](?=$|[\\s、。！？!?）」…])")  # noqa: RUF001


def spelled(letters: Sequence[Letter], ink: Floats, size: float) -> str | None:
    """The line, with its pauses; None if letters are missing from it. `ink` is that of the line."""
    inked, height = np.asarray((ink > 0.5).any(axis=0)), int(np.count_nonzero((ink > 0.5).any(axis=1)))
    text = letters[0].text if letters else ""
    for letter, following in pairwise(letters):
        gap = np.diff(np.flatnonzero(np.r_[True, inked[round(letter.x) : round(following.x)], True])).max() - 1
        text += " " * bool(gap > _least_space(letter, following, height / _IDEOGRAPH, size)) + following.text
    text = _NOTE.sub("♪", _LONG_VOWEL.sub("ー", text.strip()))
    text = "¡" * ("!" in text and _begins_unread(letters[0], inked, size)) + text
    return None if _LACKS_LETTERS.search(text) or _has_unread_ink(letters, inked, size) else text


def _is_wide(letter: Letter) -> bool:
    return unicodedata.east_asian_width(letter.text[:1] or " ") in "WF"


def _least_space(letter: Letter, following: Letter, ideograph: float, size: float) -> float:
    """The gap from which two letters are apart, in the places where the recogniser overlooks that."""
    if all(_is_wide(each) and each.text.isalpha() for each in (letter, following)):
        return ideograph * (_PAUSE if min(letter.text, following.text) >= "\u3400" else _KANA_PAUSE)
    is_beside_mark = (letter.text in ",.?!♪" and following.text.isalpha()) or (
        letter.text.isalpha() and following.text in "?!:;♪"
    )
    return size * _SPACE if is_beside_mark and not (_is_wide(letter) or _is_wide(following)) else np.inf


def _begins_unread(first: Letter, inked: Mask, size: float) -> bool:
    """With a narrow mark before a capital, as Spanish opens an exclamation."""
    edges = np.flatnonzero(np.diff(inked, prepend=False, append=False))
    is_capital = first.text.isupper() and first.text not in "IÍ" and len(edges) > 2
    return is_capital and bool(edges[1] - edges[0] < size / 5 and edges[2] < first.x)


def _has_unread_ink(letters: Sequence[Letter], inked: Mask, size: float) -> bool:
    unread = inked.copy()
    for letter in (each for each in letters if each.text.strip()):
        reach = size * (_WIDE_REACH if _is_wide(letter) or letter.text in "—…WMm@%" else _REACH)
        unread[max(0, round(letter.x - reach)) : round(letter.x + reach)] = False
    return bool(np.count_nonzero(unread) > size / 8)
