"""What the pipeline guarantees whatever the method."""

import threading

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.clips import moving_frames, read_planes, read_video, write_video
from support.shots import box_mask, filmed, landscape

from vidinpaint import remove, remove_frames, remove_image
from vidinpaint.geometry import Rect
from vidinpaint.media import read_image, write_image
from vidinpaint.model import Damage, Orientation
from vidinpaint.ops.steered import SteeredFill
from vidinpaint.repair.sites import Layout
from vidinpaint.repair.spatial.registry import parse_method

SHIFTS = {"yuv420p": (1, 1), "yuv422p10le": (1, 0), "yuv444p": (0, 0), "yuv411p": (2, 0), "gray16le": (0, 0)}


@settings(max_examples=20)
@given(st.sampled_from(sorted(SHIFTS)), st.integers(17, 40), st.integers(17, 40), st.integers(0, 999))
def test_only_masked_samples_change(tmp_path_factory, pixel_format, width, height, seed):
    folder, random = tmp_path_factory.mktemp("planes"), np.random.default_rng(seed)
    source = write_video(
        folder / "in.mkv", random.integers(0, 256, (3, height, width, 3), np.uint8), pix_fmt=pixel_format
    )
    mask = random.random((height, width)) > 0.9
    write_image(folder / "mask.png", mask.astype(np.uint8) * 255, overwrite=False)
    remove(source, folder / "out.mkv", mask=folder / "mask.png", lossless=True)
    shift_x, shift_y = SHIFTS[pixel_format]
    rows, columns = np.nonzero(mask)
    for before, after in zip(read_planes(source), read_planes(folder / "out.mkv"), strict=True):
        assert (before[0] != after[0])[mask].mean() > 0.8
        for index, (old, new) in enumerate(zip(before, after, strict=True)):
            changed = old != new
            changed[(rows >> shift_y, columns >> shift_x) if index else (rows, columns)] = False
            assert not changed.any()


@pytest.mark.parametrize("preset", ["fast", "balanced"])
def test_a_hole_on_odd_pixels_leaks_no_colour(tmp_path, preset):
    frame = np.full((48, 64, 3), 128, np.uint8)
    frame[13:30, 21:40] = (255, 0, 0)
    source = write_video(tmp_path / "in.mkv", [frame] * 4, pix_fmt="yuv444p")
    with av.open(str(source)) as container:
        luma, *chroma = next(container.decode(video=0)).to_ndarray()
    halved = [plane.reshape(24, 2, 32, 2).mean(axis=(1, 3)).round().astype(np.uint8) for plane in chroma]
    raw = b"FRAME\n" + luma.tobytes() + halved[0].tobytes() + halved[1].tobytes()
    (tmp_path / "in.y4m").write_bytes(b"YUV4MPEG2 W64 H48 F25:1 Ip C420jpeg\n" + raw * 4)
    remove(tmp_path / "in.y4m", tmp_path / "out.mkv", box="21,13,19,17", lossless=True, preset=preset)
    assert np.abs(read_video(tmp_path / "out.mkv").astype(int) - 128).max() <= 2


@pytest.mark.parametrize("preset", ["fast", "balanced"])
def test_fields_are_filled_separately(tmp_path, preset):
    luma = np.tile(np.uint8([[60], [180]]), (24, 64))
    damaged = luma.copy()
    damaged[11:30, 20:40] = 255
    raw = b"FRAME\n" + damaged.tobytes() + bytes([128]) * (64 * 48 // 2)
    (tmp_path / "in.y4m").write_bytes(b"YUV4MPEG2 W64 H48 F25:1 It C420mpeg2\n" + raw * 8)
    remove(tmp_path / "in.y4m", tmp_path / "out.mkv", box="20,11,20,19", codec="ffv1", preset=preset)
    assert all(np.array_equal(planes[0], luma) for planes in read_planes(tmp_path / "out.mkv"))


def test_letters_of_a_line_form_one_site_and_far_holes_another():
    mask = box_mask(500, 10, 30, 20, (640, 360))
    for x in range(100, 300, 14):
        mask[300:320, x : x + 5] = True
    layout = Layout([Damage.of_mask(mask)], Rect(0, 0, 640, 360), "auto")
    assert [site.rect for site in layout.sites] == [Rect(500, 10, 30, 20), Rect(100, 300, 201, 20)]


def test_a_shape_is_prepared_once(monkeypatch):
    method, prepared = type(parse_method("diffusion")), []
    prepare = method.prepare
    monkeypatch.setattr(method, "prepare", lambda *arguments: prepared.append(1) or prepare(*arguments))
    masks = [box_mask(5, 5, 9, 9, (64, 48)) | box_mask(50, 30 + index // 6, 6, 6, (64, 48)) for index in range(12)]
    list(remove_frames(moving_frames(12), masks, method="diffusion"))
    assert len(prepared) == 3


def test_a_region_can_have_its_own_method():
    image = moving_frames(1)[0]
    regions = [{"box": [4, 4, 12, 12], "method": "telea"}, {"box": [44, 30, 12, 12]}]
    both = remove_image(image, job={"regions": regions, "method": "pyramid"})
    assert np.array_equal(both[:20, :20], remove_image(image, box="4,4,12,12", method="telea")[:20, :20])
    assert not np.array_equal(both[30:, 44:], remove_image(image, box="44,30,12,12", method="telea")[30:, 44:])


@pytest.mark.parametrize("dirt", [0, 65535])
def test_an_infrared_map_is_the_mask_and_is_kept(tmp_path, dirt):
    (tmp_path / "scan").mkdir()
    frames = []
    for index, picture in enumerate(filmed(landscape(), 5)):
        speck = box_mask(30 + 25 * index, 40, 6, 5)
        frames.append(np.dstack([picture * np.uint16(257), np.where(speck, dirt, 65535 - dirt).astype(np.uint16)]))
        write_image(
            tmp_path / "scan" / f"{index}.tif", frames[-1] * np.dstack([~speck] * 3 + [speck | True]), overwrite=False
        )
    remove(tmp_path / "scan", tmp_path / "clean", infrared=True)
    result, truth = read_image(tmp_path / "clean" / "2.tif"), frames[2]
    assert np.array_equal(result[..., 3], truth[..., 3])
    assert np.array_equal(result[~box_mask(80, 40, 6, 5)], truth[~box_mask(80, 40, 6, 5)])
    assert np.abs(result.astype(int) - truth).max() < 12 * 257


@pytest.mark.filterwarnings("error")
def test_infinite_and_nan_pixels_neither_spread_nor_warn():
    frames, mask = np.full((10, 48, 64, 3), 0.5, np.float32), box_mask(20, 20, 9, 9, (64, 48))
    frames[:, 2, 2], frames[:, 40, 50] = np.inf, np.nan
    results = np.array(list(remove_frames(frames, mask)))
    assert np.allclose(results, frames, atol=0.01, equal_nan=True)


@given(st.integers(0, 3), st.booleans())
def test_boxes_and_masks_turn_alike(turns, mirrored):
    orientation, rect = Orientation(turns, mirrored), Rect(3, 1, 4, 2)
    shown = box_mask(*rect, orientation.shown_size(12, 8))
    stored = orientation.rect_to_stored(rect, 12, 8)
    assert np.array_equal(orientation.to_stored(shown), box_mask(*stored, (12, 8)))
    assert orientation.rect_to_shown(stored, 12, 8) == rect
    assert np.array_equal(orientation.to_shown(orientation.to_stored(shown)), shown)


def test_cancelling_leaves_no_file_and_no_thread(tmp_path):
    def own_threads():  # the shared pool lasts as long as the process
        return {each for each in threading.enumerate() if not each.name.startswith("pool")}

    source, threads = write_video(tmp_path / "in.mkv", moving_frames(200)), own_threads()

    def cancel(stage, done, total):
        if done == 5:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        remove(source, tmp_path / "out.mkv", box="5,5,9,9", on_progress=cancel)
    assert list(tmp_path.iterdir()) == [source] and own_threads() <= threads


def test_a_repeated_frame_is_filled_once(monkeypatch):
    solve, calls = SteeredFill.solve, []
    monkeypatch.setattr(SteeredFill, "solve", lambda *arguments: calls.append(solve(*arguments)))
    one, other = np.random.default_rng(0).integers(0, 255, (2, 40, 40, 3), np.uint8)
    results = list(remove_frames([one, one, one, other], box=(10, 10, 4, 4), preset="fast"))
    assert len(calls) == 2 and np.array_equal(results[0], results[2]) and not np.array_equal(results[2], one)
