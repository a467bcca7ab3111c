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
    odds, key, (pinned, steady) = np.log(chances / (1 - chances)), track.key, _motion(track)
    # A label that is carried past looks just like an overlay, so appearance counts only for what stays or glides.
    credence = max(pinned, steady / 2)
    return {
        "marked": credence * float(odds.mean()),
        "marked at best": credence * float(np.percentile(odds, 80)),
        "laid": credence * key.laid * key.is_lettered,
        "area": float(np.log(key.box.area / track.bounds.area)),
        **placement(track.shape.box if track.shape.box.area else key.box, track.bounds),
        **_behaviour(track, pinned, steady),
    }


def weighed(values: Features) -> float:
    terms = ((values[name] - knee, below, above) for name, (knee, below, above) in TERMS.items())
    return BIAS + sum(value * (below if value < 0 else above) for value, below, above in terms)


def own_odds(track: Track) -> float:
    """Weighed again only when a good deal more has been seen of it."""
    state = (int(4 * np.log(track.last - track.first + 1)), track.times_seen.bit_length(), track.ends[FORWARDS].closed)
    if track not in _weighed or _weighed[track][0] != state:
        _weighed[track] = (state, weighed(features(track)))
    return _weighed[track][1]


def switch(change: Change | None) -> float:
    """How much more it changed than what is round it, where it ends within a shot."""
    return max(0, float(np.log((change.ink + _NOISE) / (change.around + _NOISE)))) if change else 0


def _motion(track: Track) -> tuple[float, float]:
    """From 0 to 1: how well it keeps its place, and its speed."""
    velocities = np.array([step.velocity for step in track.steps.items] or [0], complex)
    drift = max(map(abs, track.path.values()), default=0) / max(1, track.key.cell)
    pinned = float(np.exp(-((drift / 2) ** 2)))
    if not drift or len(velocities) <= 4:
        return pinned, 0.0
    mean = complex(np.median(velocities.real), np.median(velocities.imag))
    stride = (velocities[2:] + velocities[1:-1] + velocities[:-2]) / 3
    has_settled = 1 - len(track.path) / (track.last - track.first + 1) > 0.6 or np.mean(velocities == 0) > 0.6
    return max(pinned, float(has_settled)), float(np.exp(-np.median(abs(stride - mean)) / max(abs(mean), 0.1) / 0.1))


def _behaviour(track: Track, pinned: float, steady: float) -> Features:
    ends, changes = track.ends.values(), [step.change for step in track.steps.items] or [Change(0, 0, 0, 0)]
    _, between, around, behind = np.log1p(np.percentile(changes, 80, axis=0) / _NOISE).tolist()
    seconds = track.ends[FORWARDS].time - track.ends[BACKWARDS].time
    lasts = 1 - float(np.exp(-seconds / params.BRIEF))
    # The surroundings are measured where it is: they stay the same round what moves with the scene.
    return {
        "brief": (1 - lasts) * any(end.closed for end in ends),
        "drifts": (1 - pinned) * (1 - steady),
        "moves with the scene": (1 - pinned) * float(np.exp(-around)),
        "glides over the scene": (1 - pinned) * steady * behind,
        "pinned while things move": pinned * lasts * max(around, between),
        "pinned while all moves": pinned * lasts * behind,
        "switches": pinned * lasts**2 * max(switch(end.change) for end in ends),
        "outlasts a cut": pinned * (track.cuts > 0),
        "ends with its shot": float(any(end.at_cut for end in ends) and not track.cuts),
    }
