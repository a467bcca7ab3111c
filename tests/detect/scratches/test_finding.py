"""Scratches of every kind are found, and the picture under them comes back."""

import numpy as np
import pytest
from support.scratches import GRAIN, HEIGHT, Scratch, marked, remaining, scratched, shot, unblended

from vidinpaint.detect.scratches import ScratchDetector
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.detect.scratches.rain import RainLevel
from vidinpaint.model import Picture
from vidinpaint.model.damage import painted
from vidinpaint.networks.network import Network

KINDS = {
    "bright": Scratch(),
    "dark": Scratch(shade=0),
    "faint": Scratch(opacity=0.08),
    "green": Scratch(shade=(0, 1, 0)),
    "blue": Scratch(shade=(0, 0, 1)),
    "as bright as the picture": Scratch(shade=(0.8, 0.25, 0.6)),
    "one pixel": Scratch(hard=True, width=1),
    "six pixels": Scratch(hard=True, width=6, shade=0),
    "wide and soft": Scratch(width=3),
    "slanted": Scratch(slant=0.06),
    "wandering": Scratch(wave=3),
    "broken": Scratch(rows=((0, 0.2), (0.26, 0.5), (0.6, 0.7), (0.75, 1))),
    "part-height": Scratch(rows=((0.25, 0.65),)),
    "steady": Scratch(jitter=0),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_scratch_is_followed_and_undone(kind):
    clean = shot(6, pan=3)
    damaged = scratched(clean, KINDS[kind])
    frames = marked(damaged)
    assert remaining(frames, damaged, clean) < 0.15
    assert [[(each.kind, each.label > 0, each.hole) for each in frame.damage] for frame in frames] == [
        [("scratches", True, None)]
    ] * 6
    assert len({frame.damage[0].label for frame in frames}) == 1


@pytest.mark.parametrize("pan", [0, 0.4])
def test_a_wandering_scratch_is_found_when_the_camera_is_nearly_still(pan):
    clean = shot(pan=pan)
    damaged = scratched(clean, Scratch(x=120), Scratch(x=290, shade=0))
    assert remaining(marked(damaged), damaged, clean) < 0.1


@pytest.mark.parametrize("rows", [(0, 1), (0.3, 0.5)])
def test_a_scratch_on_one_frame_marks_only_that_frame(rows):
    frames = marked(scratched(shot(7, pan=1), Scratch(frames=range(3, 4), rows=(rows,))))
    assert [len(frame.damage) for frame in frames] == [0, 0, 0, 1, 0, 0, 0]
    rect = frames[3].damage[0].rect
    assert (rect.y, rect.bottom) == pytest.approx((rows[0] * HEIGHT, rows[1] * HEIGHT), abs=3)


def unvetted(pictures):
    return marked(pictures, detector=ScratchDetector)


def test_a_doubtful_line_is_a_scratch_only_on_film_that_has_a_clear_one(monkeypatch):
    def odds(_, strips):
        length, _, _, sign = strips[:, -1, 0, :4].T
        return np.where(length < 0.8, -7, np.where(sign > 0, 7, 0.1))

    monkeypatch.setattr(Network, "outputs", odds)
    clean, clear, doubtful = shot(6, pan=3), Scratch(x=120), Scratch(x=290, shade=0)
    assert [len(frame.damage) for frame in unvetted(scratched(clean, doubtful))] == [0] * 6
    assert [len(frame.damage) for frame in unvetted(scratched(clean, doubtful, clear))] == [2] * 6


@pytest.mark.parametrize(("wave", "taken"), [(0, True), (3, False)])
def test_a_lone_curved_line_needs_more_evidence_than_a_straight_one(monkeypatch, wave, taken):
    monkeypatch.setattr(Network, "outputs", lambda _, strips: np.where(strips[:, -1, 0, 0] < 0.8, -7, 2.5))
    assert any(frame.damage for frame in unvetted(scratched(shot(6, pan=3), Scratch(shade=0, wave=wave)))) == taken


def test_the_repair_stops_when_the_scratch_does():
    frames = marked(scratched(shot(12), Scratch(frames=range(2, 7))))
    assert [bool(frame.damage) for frame in frames] == [2 <= index < 7 for index in range(12)]


def test_the_grain_under_a_scratch_comes_back():
    plain, grainy = shot(6, pan=3, grain=0), shot(6, pan=3, grain=2 * GRAIN)
    scratch = Scratch(opacity=0.6, width=1.5)
    frame = marked(scratched(grainy, scratch))[3]
    core = scratch.cover(3) > 0.45
    grain, restored = (grainy[3] - plain[3])[core], (unblended(frame) - plain[3])[core]
    assert restored.std() == pytest.approx(grain.std(), rel=0.15)
    assert np.corrcoef(grain.ravel(), restored.ravel())[0, 1] > 0.9


@pytest.mark.parametrize("shade", [0, 0.75, 1])
def test_only_a_destroyed_core_is_a_hole(shade):
    scratch = Scratch(opacity=1, hard=True, width=3, shade=shade)
    frame = marked(scratched(shot(6, pan=3), scratch))[3]
    hole, cover = painted(frame.damage, frame.picture.bounds, holes_only=True), scratch.cover(3)
    assert hole[cover > 0.95].mean() > 0.9
    assert hole[cover < 0.3].sum() < 0.05 * hole.sum()


@pytest.mark.parametrize("other", [Scratch(x=205), Scratch(x=208, shade=0)])
def test_two_scratches_side_by_side_are_both_undone(other):
    clean = shot(6, pan=3)
    damaged = scratched(clean, Scratch(), other)
    frames = marked(damaged)
    assert remaining(frames[2:], damaged[2:], clean[2:]) < 0.15
    assert not any(each.hole is not None for frame in frames for each in frame.damage)


def test_a_bright_and_a_dark_scratch_in_one_place_never_make_things_worse():
    clean = shot(12)
    damaged = scratched(clean, Scratch(), Scratch(x=202.5, shade=0))
    frames = marked(damaged)
    assert remaining(frames[6:], damaged[6:], clean[6:]) < 0.7
    assert max(each.rect.width for frame in frames for each in frame.damage) < 30


def test_a_matte_is_exactly_clear_away_from_its_line():
    scratch = Scratch(slant=0.05)
    for index, frame in enumerate(marked(scratched(shot(5, pan=3), scratch))):
        touched = painted(frame.damage, frame.picture.bounds)
        assert touched[scratch.cover(index) > 0.05].all()
        assert touched.sum(axis=1).max() <= 12


def test_a_scratch_that_outlasts_a_cut_keeps_its_label():
    clean = shot(5, pan=3) + [frame[::-1, ::-1] for frame in shot(5)]
    frames = marked(scratched(clean, Scratch(jitter=0)))
    assert frames[5].starts_shot
    assert [[each.label for each in frame.damage] for frame in frames] == [[1]] * 10


def test_repeated_frames_and_flicker_change_nothing():
    clean = [frame * gain for frame, gain in zip(shot(5, pan=2), (1, 0.8, 1.05, 0.85, 1), strict=True)]
    damaged = scratched(clean, Scratch())
    clean, damaged = ([frame for frame in each for _ in range(2)] for each in (clean, damaged))
    assert remaining(marked(damaged), damaged, clean) < 0.15


def rainy(frames):
    rng = np.random.default_rng(1)
    for frame in frames:
        streaks = np.zeros(frame.shape[:2], np.float32)
        for x, top, length in zip(
            rng.integers(0, 399, 500), rng.integers(-40, 260, 500), rng.integers(50, 140, 500), strict=True
        ):
            streaks[max(top, 0) : top + length, x : x + 2] += rng.normal(0, 0.015)
        yield (frame + streaks[..., None]).clip(0, 1)


def test_folds_that_deepen_and_smooth_out_are_not_rain():
    clean = shot(1)[0]
    folds = next(rainy([clean])) - clean
    pictures = (Picture.from_array(np.float32(clean + step * folds)) for step in (-1, 0, 1))
    before, own, after = (ScratchProxy.of(each, each.bounds, 1) for each in pictures)
    one_side, both_sides = RainLevel(), RainLevel()
    one_side.update(own, before.plane)
    both_sides.update(own, before.plane, after.plane)
    assert (one_side.strength(1), both_sides.strength(1)) == (1, 0)


def test_dense_fine_scratches_are_taken_out_together():
    clean = shot(9, pan=1)
    damaged = list(rainy(clean))
    frames = marked(damaged)
    assert remaining(frames[2:], damaged[2:], clean[2:]) < 0.75
    assert all(each.hole is None for frame in frames for each in frame.damage)
