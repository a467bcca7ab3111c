"""Translucent plates: broad ones, as at 1080p, and those on a scene that says little about them."""

from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from vidinpaint.detect.logo.track.strength import StrengthFilter
from vidinpaint.detect.logo.track.template import Measurement
from vidinpaint.detect.overlay.matte.learn import learn
from vidinpaint.detect.overlay.matte.stack import CropStack, rgb_to_working
from vidinpaint.detect.overlay.plate import visible
from vidinpaint.geometry import Rect

RECT, PLATE = Rect(0, 0, 340, 190), np.s_[35:155, 35:305]


def soft_scenes(count):
    noise = np.random.default_rng(0).normal(0, 1, (count, 6, 10, 3)).astype(np.float32)
    return [(0.36 + 0.17 * cv2.resize(each, RECT[2:], interpolation=cv2.INTER_CUBIC)).clip(0, 1) for each in noise]


def test_a_broad_plate_as_bright_as_the_scene_is_undone_to_its_middle():
    cover, scenes = np.zeros(RECT[:1:-1], bool), soft_scenes(24)
    cover[PLATE] = True
    seen = np.array(scenes)
    seen[:, cover] = 0.5 * seen[:, cover] + 0.5 * np.float32([0.78, 0.12, 0.24])
    for each in seen:
        each[cv2.putText(np.zeros(cover.shape, np.uint8), "TV 7", (85, 120), 0, 2.4, 1, 8) > 0] = 1
    crops = np.array([rgb_to_working(np.rint(255 * each) / 255) for each in seen], np.float32)
    learned = learn(CropStack.weighed(RECT, crops, cover), cover, 6)
    alpha = learned.layers[4:-4, 4:-4, 3]
    assert np.quantile(abs(alpha[alpha < 0.9] - 0.5), 0.9) < 0.15


def test_a_suspected_plate_that_is_not_there_leaves_no_rags():
    letters, plate, solid = np.zeros((3, *RECT[:1:-1]), bool)
    letters[80:110, 90:250], plate[PLATE], solid[25:165, 25:315] = True, True, True
    ramp = np.broadcast_to(np.linspace(60, 130, RECT.width, dtype=np.float32)[:, None], (*letters.shape, 3))
    assert not np.any(visible(solid, plate, letters, [ramp], cell=3))


@pytest.mark.parametrize(("spread", "strength"), [(0.29, 1), (0.05, 0.72)], ids=["white on a white sky", "a fade"])
def test_a_learned_logo_is_dimmed_only_when_all_its_parts_are(spread, strength):
    learned = SimpleNamespace(artwork=SimpleNamespace(origin=(0, 0, 640, 360)))
    follower = StrengthFilter(learned, 1, expected=1)
    strengths = [follower.update(Measurement(0.72, 0.04, spread)) for _ in range(30)]
    assert strengths[-1] == pytest.approx(strength, abs=0.02)


def test_a_plate_that_is_marked_short_is_kept_whole():
    letters, plate, solid = np.zeros((3, *RECT[:1:-1]), bool)
    letters[80:110, 90:250], plate[45:145, 45:295], solid[PLATE] = True, True, True
    picture = np.where(solid[..., None], np.float32([80, 210, 60]), np.float32(200))
    assert np.array_equal(visible(solid, plate, letters, [picture], cell=3)[0], solid)
