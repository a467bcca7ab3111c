"""Lines that belong to the scene are left alone."""

import cv2
import numpy as np
import pytest
from support.scratches import HEIGHT, WIDTH, Scratch, marked, remaining, scenery, scratched, shot


def with_poles(scene):
    """A wire down the whole picture, a pole, a thin bright mast and a girder with lit edges."""
    scene = scene.copy()
    scene[:, 150] *= 0.4
    scene[60:, 230:233] = 0.08
    scene[20:250, 300:302] = 0.9
    scene[:, 360:374], scene[:, [360, 373]] = 0.15, 0.8
    return cv2.GaussianBlur(scene, (0, 0), 0.5)


def count(frames):
    return sum(len(frame.damage) for frame in frames)


@pytest.mark.parametrize("pan", [0, 0.3, 2, -7])
@pytest.mark.parametrize("lookahead", [None, 0])
def test_poles_wires_and_girders_survive(pan, lookahead):
    assert count(marked(shot(pan=pan, scene=with_poles(scenery())), lookahead=lookahead)) == 0


@pytest.mark.parametrize("pan", [0, 1.5])
def test_they_survive_against_a_plain_sky(pan):
    scene = scenery().copy()
    scene[:250] = 0.7
    assert count(marked(shot(pan=pan, scene=with_poles(scene)))) == 0


def test_they_survive_gate_weave_flicker_and_a_picture_without_grain():
    rng, frames = np.random.default_rng(2), []
    for frame in shot(10, scene=with_poles(scenery()), grain=0):
        weave = np.float32([[1, 0, rng.normal(0, 0.8)], [0, 1, rng.normal(0, 0.8)]])
        moved = cv2.warpAffine(frame, weave, (WIDTH, HEIGHT), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
        frames.append((moved * rng.uniform(0.8, 1.05)).clip(0, 1))
    assert count(marked(frames)) == 0


def passing_pole(frames, speed, **appearance):
    pole = {"opacity": 1, "shade": 0.1, "hard": True, "width": 3, "jitter": 0} | appearance
    return [scratched([frame], Scratch(x=250 + speed * index, **pole))[0] for index, frame in enumerate(frames)]


@pytest.mark.parametrize(("pan", "speed"), [(0.7, -1.5), (1, -2.5), (2, -6), (1, -15)])
def test_a_near_pole_that_outruns_the_background_survives(pan, speed):
    assert count(marked(passing_pole(shot(pan=pan), speed))) == 0


def test_a_swinging_rope_survives():
    assert count(marked(passing_pole(shot(), 9, rows=((0, 0.4),), width=1.5, shade=0.9))) == 0


def test_a_pole_survives_a_train_passing_behind_it():
    frames = shot()
    for frame, train in zip(frames, shot(pan=5, seed=1), strict=True):
        frame[110:220] = train[110:220]
    assert count(marked(passing_pole(frames, 0, rows=((0.35, 0.85),)))) == 0


def test_a_scratch_is_found_among_poles():
    clean = shot(pan=1, scene=with_poles(scenery()))
    damaged = scratched(clean, Scratch(x=200))
    frames = marked(damaged)
    assert count(frames) == len(frames)
    assert remaining(frames, damaged, clean) < 0.1


def test_a_scratch_is_found_over_a_grid_of_real_lines():
    scene = scenery() * 0.4
    scene[:, ::14] = scene[::14] = 0.8
    clean = shot(10, scene=cv2.GaussianBlur(scene, (0, 0), 0.6))
    damaged = scratched(clean, Scratch(x=203, opacity=0.35, slant=0.02, frames=range(2, 10)))
    assert remaining(marked(damaged), damaged, clean) < 0.3


def test_the_ringing_edge_of_the_frame_is_no_scratch():
    frames = shot(pan=2)
    for frame in frames:
        frame[:, :5], frame[:, 5:7], frame[:, -3:] = 0.05, frame[:, 5:7] * 0.5 + 0.5, 0.3
    assert count(marked(frames)) == 0
