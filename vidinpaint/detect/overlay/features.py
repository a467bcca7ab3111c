"""What tells an overlay from a thing in the scene, as named numbers, and the odds that they give."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.placement import placement
from vidinpaint.detect.overlay.track import BACKWARDS, FORWARDS, Change, Track
from vidinpaint.detect.overlay.weights import BIAS, TERMS

Features = dict[str, float]
_NOISE = 3.0  # levels
_weighed: WeakKeyDictionary[Track, tuple[object, float]] = WeakKeyDictionary()


def features(track: Track) -> Features:
    chances = np.clip(track.chances.items, 0.02, 0.998)
    odds, key = np.log(chances / (1 - chances)), track.key
    return {
        "marked": float(odds.mean()),
        "marked at best": float(np.percentile(odds, 80)),
        "laid": key.laid * key.is_lettered,
        "lettered": float(key.is_lettered),
        "area": float(np.log(key.box.area / track.bounds.area)),
        **placement(key.box, track.bounds),
        **_behaviour(track),
    }


def weighed(values: Features) -> float:
    terms = ((values[name] - knee, below, above) for name, (knee, below, above) in TERMS.items())
    return BIAS + sum(value * (below if value < 0 else above) for value, below, above in terms)


def own_odds(track: Track) -> float:
    """Weighed again only when a good deal more has been seen of it."""
    state = (int(4 * np.log(track.last - track.first + 1)), track.looks.bit_length(), track.ends[FORWARDS].closed)
    if track not in _weighed or _weighed[track][0] != state:
        _weighed[track] = (state, weighed(features(track)))
    return _weighed[track][1]


def switch(change: Change | None) -> float:
    """How much more it changed than what is round it, where it ends within a shot."""
    return max(0, float(np.log((change.ink + _NOISE) / (change.around + _NOISE)))) if change else 0


def _behaviour(track: Track) -> Features:
    steps, ends = track.steps.items, track.ends.values()
    ink, between, around = np.log1p(
        np.percentile([step.change for step in steps] or [Change(0, 0, 0)], 80, axis=0) / _NOISE
    )
    velocities = np.array([step.velocity for step in steps] or [0], complex)
    drift = max(map(abs, track.path.values()), default=0) / max(1, track.key.cell)
    pinned, steady = float(np.exp(-((drift / 2) ** 2))), 0.0
    if drift and len(velocities) > 4:
        mean = complex(np.median(velocities.real), np.median(velocities.imag))
        stride = (velocities[2:] + velocities[1:-1] + velocities[:-2]) / 3
        steady = float(np.exp(-np.median(abs(stride - mean)) / max(abs(mean), 0.1) / 0.1))
        pinned = max(pinned, float(np.mean(abs(velocities) < params.STILL_PIXELS / 10) > 0.6))  # it slid into place
    seconds = track.ends[FORWARDS].time - track.ends[BACKWARDS].time
    is_cut_short = any(end.closed for end in ends)
    # The surroundings are measured where it is: they stay the same round what moves with the scene.
    return {
        "brief": float(np.exp(-seconds / params.BRIEF)) * is_cut_short,
        "drifts": (1 - pinned) * (1 - steady),
        "moves with the scene": (1 - pinned) * float(np.exp(-around)),
        "glides over the scene": (1 - pinned) * steady * float(around),
        "pinned in a moving scene": pinned * min(1, (track.last - track.first) / 8) * float(max(around, between)),
        "ink changes": float(ink),
        "switches": pinned * max(switch(end.change) for end in ends),
        "outlasts a cut": pinned * (track.cuts > 0),
        "ends with its shot": float(any(end.at_cut for end in ends) and not track.cuts),
    }
