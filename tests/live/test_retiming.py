import pytest
from hypothesis import given
from hypothesis import strategies as st

from vidinpaint.media.stream.retiming import Retimer

PICTURE, SOUND, STEP = 0, 1, 0.04
leaps = st.floats(3, 90000) | st.floats(-90000, -1)


def retimed(stamps, lag=0, arrivals=None):
    """The new times of both tracks, when each packet of sound arrives `lag` packets after its picture."""
    retimer, times = Retimer(in_bursts=False), {PICTURE: [], SOUND: []}
    for turn in range(len(stamps) + lag):
        for track, index in ((PICTURE, turn), (SOUND, turn - lag)):
            if 0 <= index < len(stamps):
                start, arrival = stamps[index], arrivals[index] if arrivals else turn * STEP
                times[track].append(start + retimer.offset(track, start, start + STEP, arrival))
    return times


@given(st.lists(leaps, max_size=4), st.integers(0, 10))
def test_jumps_are_closed_up_alike_for_both_tracks(jumps, lag):
    stamps = [500 + index * STEP + sum(jumps[: index // 150]) for index in range(150 * len(jumps) + 150)]
    times = retimed(stamps, lag)
    assert times[PICTURE] == pytest.approx([index * STEP for index in range(len(stamps))], abs=1e-6)
    assert times[SOUND] == pytest.approx(times[PICTURE], abs=1e-6)


def test_an_outage_keeps_its_length():
    stamps = [index * STEP + 20 * (index > 50) for index in range(100)]
    assert retimed(stamps, arrivals=stamps)[PICTURE] == pytest.approx(stamps)


@given(leaps)
def test_one_wild_timestamp_leaves_the_tracks_in_step(error):
    stamps = [index * STEP + error * (index == 50) for index in range(400)]
    times = retimed(stamps, lag=3)
    assert times[SOUND][-1] == pytest.approx(times[PICTURE][-1])
    assert times[PICTURE][-1] == pytest.approx(stamps[-1], abs=1)
