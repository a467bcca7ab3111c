"""Stepping down and up, and dropping frames. Time is simulated, or the slowness is put in on purpose."""

import math
import time
from contextlib import closing
from itertools import count
from pathlib import Path
from threading import Event

import numpy as np
import pytest
from support.clips import Warnings, moving_frames, write_video
from support.streams import BOX, QUICK, Result, feed, read_all, tcp_server, wait_until

import vidinpaint
from vidinpaint.api import stream
from vidinpaint.job.settings import build_job
from vidinpaint.live.controller import QualityController
from vidinpaint.live.levels import AdaptivePipeline
from vidinpaint.live.listener import ThrottledListener
from vidinpaint.live.warm_up import warm_up
from vidinpaint.media import open_clip
from vidinpaint.media.stream.packet_queue import MOST_PACKETS
from vidinpaint.pipeline.marking import Marker
from vidinpaint.repair.spatial.pattern import Pattern


def simulate(cost, seconds, dues=None, lookahead=0, fill_share=1):
    """`cost(level, now)` is seconds a frame. Returns its controller and rows of time, level, delay."""
    now, log = 0.0, []
    controller = QualityController(
        ["full", "plain", "cheap"], 25, lookahead, 3.0, Warnings(), lambda: fill_share * now, lambda: now
    )
    held = 0
    for due in np.arange(0, seconds, 0.04) if dues is None else dues:
        now = max(now, due)
        if controller.admit(due):
            now, held = now + cost(controller.level, now), held + 1
            if held > lookahead:
                controller.sent()
                held -= 1
                log.append((now, controller.level, now - due))
    return controller, np.array(log)


def test_it_steps_down_no_further_than_needed_and_back_up():
    controller, log = simulate(lambda level, now: (0.06 if 5 < now < 15 else 0.03, 0.02, 0.01)[level], 60)
    assert (log[:, 1].max(), controller.level, controller.dropped) == (1, 0, 0)
    assert log[:, 2].max() < 0.5


def test_a_level_that_never_keeps_up_is_tried_less_and_less():
    _, log = simulate(lambda level, now: (0.06, 0.02, 0.01)[level], 600)
    assert 3 <= np.count_nonzero(np.diff(log[:, 1]) < 0) <= 8


def test_one_slow_frame_changes_nothing():
    controller, log = simulate(lambda level, now: 0.6 if 1.99 < now < 2.01 else 0.02, 10)
    assert log[:, 2].max() > 0.5
    assert (log[:, 1].max(), controller.dropped) == (0, 0)


def test_the_search_at_each_new_cue_does_not_cost_the_full_fill():
    controller, log = simulate(lambda level, now: 0.07 if now % 3 < 0.9 else 0.015, 60, fill_share=0.4)
    assert log[:, 2].max() > 0.35
    assert (log[:, 1].max(), controller.dropped) == (0, 0)


def test_a_search_that_keeps_falling_behind_is_given_the_fills_time():
    controller, log = simulate(lambda level, now: (0.06, 0.03, 0.02)[level], 30, fill_share=0.4)
    assert (log[:, 1].max(), controller.dropped) == (1, 0)


def test_the_warm_up_reaches_the_fill_of_patterns(monkeypatch):
    pastes, paste = [], Pattern.paste
    monkeypatch.setattr(Pattern, "paste", lambda *given: pastes.append(paste(*given)))
    warm_up(build_job({"box": BOX, "lookahead": 3}), Event())
    assert pastes


def test_waiting_for_the_source_is_not_falling_behind():
    dues = [index * 0.04 + 2 * (index // 7) for index in range(200)]
    assert simulate(lambda level, now: 0.02, 0, dues, lookahead=10)[1][:, 1].max() == 0


def test_when_nothing_keeps_up_frames_are_dropped_and_the_delay_stays_short():
    controller, log = simulate(lambda level, now: 0.1 if now < 30 else 0.01, 200)
    assert controller.dropped == pytest.approx(0.6 * 25 * 30, rel=0.1)
    assert log[log[:, 0] > 10, 2].max() < 0.5
    assert controller.level == 0


@pytest.mark.parametrize("interlaced", [False, True])
def test_no_change_of_level_lets_a_marked_pixel_through(tmp_path, interlaced):
    pixels = [each[..., :1].repeat(3, 2) for each in moving_frames(30)]
    for each in pixels:
        each[16:28, 24:40] = (255, 0, 255)
    job = build_job(
        {"job": {"regions": [{"box": [20, 12, 12, 20], "method": "diffusion"}]}, "box": BOX, "lookahead": 3}
    )
    clip, turns = open_clip(write_video(tmp_path / "in.mkv", pixels), listener=Warnings()), count()
    with closing(clip), closing(AdaptivePipeline(job, clip, Warnings())) as pipeline:
        pipeline.choose = lambda: (0, 1, 0, 2, 1, 2)[next(turns) // 5 % 6]
        frames = (setattr(frame, "interlaced", interlaced) or frame for frame in clip.frames())
        repaired = list(pipeline.run(frames, threaded=False))
    assert [frame.index for frame, _ in repaired] == list(range(30))
    assert max(np.ptp(frame.picture.rgb8(), axis=2).max() for frame, _ in repaired) < 30
    methods = [{repair.method.partition(":")[0] for repair in repairs} for _, repairs in repaired]
    assert {"telea"} in methods
    assert any("diffusion" in each for each in methods)


@pytest.mark.parametrize(("sample", "kind"), [("subtitles", "subtitles"), ("film", "dust"), ("film", "scratches")])
def test_detectors_carry_on_when_frames_are_dropped(sample, kind):
    job = build_job({"auto": kind, "method": "telea", "lookahead": 2})
    clip = open_clip(Path(__file__).parents[2] / "samples" / f"{sample}.mp4", listener=Warnings())
    with closing(clip), closing(AdaptivePipeline(job, clip, Warnings())) as pipeline:
        frames = (frame for frame in clip.frames(0, 36) if frame.index % 5 in (0, 2))
        late = [frame for frame, _ in pipeline.run(frames, threaded=False) if frame.index >= 10]
    assert sum(any(damage.kind == kind for damage in frame.damage) for frame in late) >= 0.7 * len(late) > 7


@pytest.fixture
def slow_marking(monkeypatch):
    """A detector that no cheaper fill can make up for."""
    adjust = Marker.adjust
    monkeypatch.setattr(stream, "warm_up", lambda *_: None)
    monkeypatch.setattr(Marker, "adjust", lambda self, frames: adjust(self, (time.sleep(0.15) or f for f in frames)))


@pytest.mark.parametrize("tolerance", [0.5, 0.05], ids=["after decoding", "before decoding"])
def test_a_slow_detector_costs_frames_but_neither_repairs_nor_sound(tmp_path, slow_marking, monkeypatch, tolerance):
    monkeypatch.setattr(stream, "_TOLERANCE", tolerance)
    (tmp_path / "in.ts").write_bytes(feed(75))
    received = []
    with tcp_server(lambda client: received.append(read_all(client))) as url:
        settings = {"box": BOX, "method": "diffusion", "on_warning": lambda _: None}
        report = vidinpaint.remove(tmp_path / "in.ts", url, live=True, **settings)
        wait_until(lambda: received)
    result = Result(received[0])
    assert (len(result.times), result.marked, len(result.beeps)) == (75 - report.frames_dropped, 0, 3)
    assert report.frames_dropped > 10
    assert any("dropped" in each or "skipping" in each for each in report.warnings)


def test_a_slow_fill_is_replaced_and_that_is_said(tmp_path, monkeypatch):
    from vidinpaint.repair.temporal import TemporalFill

    push = TemporalFill.push
    monkeypatch.setattr(
        TemporalFill, "push", lambda self, frame: time.sleep(0.12 * (frame.picture.width == 64)) or push(self, frame)
    )
    monkeypatch.setattr(stream, "_RECORDING_TOLERANCE", math.inf)
    warnings = Warnings()
    with tcp_server(feed()) as url, pytest.raises(vidinpaint.VidinpaintError, match="The 50 frames"):
        vidinpaint.remove(url, tmp_path / "out.mkv", live=True, timeout=1, box=BOX, on_warning=warnings.warn)
    assert "stepping down to filling each frame from itself" in warnings
    assert Result(tmp_path / "out.mkv").marked == 0


def test_a_source_is_not_read_far_ahead_of_a_stalled_run(tmp_path, monkeypatch):
    from vidinpaint.media.stream.packet_queue import PacketQueue

    taken, put = [], PacketQueue.put
    monkeypatch.setattr(PacketQueue, "put", lambda self, received: taken.append(None) or put(self, received))

    def stall(*_):
        wait_until(lambda: len(taken) > MOST_PACKETS)
        time.sleep(0.5)
        raise ZeroDivisionError

    (tmp_path / "in.ts").write_bytes(feed() * 100)
    with pytest.raises(ZeroDivisionError):
        vidinpaint.remove(
            tmp_path / "in.ts", tmp_path / "out.mkv", live=True, on_progress=stall, on_warning=len, **QUICK
        )
    assert len(taken) < MOST_PACKETS + 100
    assert len(Result(tmp_path / "out.mkv").times) == 1  # cancelling keeps the recording too


def test_a_message_is_repeated_but_neither_at_once_nor_in_the_report(monkeypatch):
    said, now = [], 0
    monkeypatch.setattr("vidinpaint.live.listener.monotonic", lambda: now)
    listener = ThrottledListener(said.append, said.append)
    for now in range(100):  # noqa: B007
        listener.warn("Lost.")
    assert (len(said), listener.warnings) == (10, ["Lost."])
    for now in range(100, 1000):
        listener.warn(f"News {now}.")
    assert len(listener.warnings) == 100
