"""Repairs of whole frames: rebuilding a torn one, and evening out flicker and gate weave."""

import json
from contextlib import closing
from itertools import pairwise

import cv2
import numpy as np
import pytest
from support.clips import read_video, write_video
from support.shots import filmed, landscape, psnr

from vidinpaint.job.settings import build_job
from vidinpaint.media import open_clip
from vidinpaint.model import Listener
from vidinpaint.pipeline.run import Pipeline

INSIDE = np.pad(np.ones((104, 168), bool), 12)


def run(cli, frames, *flags):
    write_video("in.mkv", np.array(frames), pix_fmt="bgr0")
    status, errors = cli("remove", "in.mkv", "-o", "out.mkv", "--lossless", "--overwrite", *flags)
    assert status == 0, errors
    return read_video("out.mkv")


def levels(frames):
    return np.array([each[INSIDE].mean() for each in frames])


def unsteadiness(series):
    return np.diff(series, axis=0).std(axis=0)


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "4"]])
def test_a_box_over_whole_frames_rebuilds_them_from_their_neighbours(cli, flags):
    truth = filmed(landscape(), 10)
    flashed = [np.full_like(each, 255) if index in (4, 5) else each for index, each in enumerate(truth)]
    result = run(cli, flashed, "--box", "0,0,192,128@4f-5f", *flags)
    assert psnr(result[4:6], truth[4:6], INSIDE) > 35
    assert np.array_equal(np.delete(result, (4, 5), 0), np.delete(truth, (4, 5), 0))


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "20"]])
def test_flicker_goes_and_a_fade_stays(cli, tmp_path, flags):
    truth = filmed(landscape() * 0.8, 48, pan=(1, 0), exposure=-0.008)
    gains = np.random.default_rng(0).normal(1, 0.05, 48)
    flickering = [np.rint(each * gain).clip(0, 255).astype(np.uint8) for each, gain in zip(truth, gains, strict=True)]
    result = run(cli, flickering, "--deflicker", "--report", "r.json", *flags)
    before, after = (levels(each) / levels(truth) for each in (flickering, result))
    assert unsteadiness(after) < unsteadiness(before) / 5 and abs(after - 1).max() < 0.06
    assert "flicker" in {each["kind"] for each in json.loads((tmp_path / "r.json").read_text())["regions"]}


def places(frames):
    greys = [each.mean(axis=2, dtype=np.float32) for each in frames]
    steps = [
        cv2.findTransformECC(*pair, np.eye(2, 3, dtype=np.float32), cv2.MOTION_TRANSLATION)[1][:, 2]
        for pair in pairwise(greys)
    ]
    return np.cumsum(steps, axis=0)


def test_weave_goes_and_a_pan_stays(cli):
    weaving = filmed(landscape(), 48, pan=(0.5, 0), shake=0.9)
    before, after = places(weaving), places(run(cli, weaving, "--stabilise"))
    assert np.all(unsteadiness(after) < unsteadiness(before) / 5)
    assert after[-1] == pytest.approx((-0.5 * 47, 0), abs=2)


def test_a_steady_shot_is_left_as_it_is(cli):
    truth = filmed(landscape(), 24, pan=(2, 0))
    assert psnr(run(cli, truth, "--deflicker", "--stabilise"), truth, INSIDE) > 58


def test_the_fill_does_not_borrow_from_frames_that_were_steadied_since(tmp_path):
    source = write_video(tmp_path / "in.mkv", np.array(filmed(landscape(), 64, pan=(1, 0))))
    job = build_job({"box": "80,50,24,24", "preset": "best", "deflicker": True, "lookahead": 6})

    def repaired(spoil):
        with closing(open_clip(source, listener=Listener())) as clip, closing(Pipeline(job, clip, Listener())) as run:
            for frame, _ in run.render(threaded=False):
                yield frame.picture.rgb8()
                frame.picture.channels[0].samples[:] //= 1 + spoil

    assert np.array_equal(list(repaired(spoil=True)), list(repaired(spoil=False)))
