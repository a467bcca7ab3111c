"""What no frame nearby shows: the rest of the shot, a clean plate, and an inpainting network."""

import cv2
import numpy as np
import pytest
from support.clips import read_video, write_video
from support.shots import box_mask, filmed, landscape, psnr, stamped

import vidinpaint

BOX, HOLE = "70,40,40,36", box_mask(70, 40, 40, 36)


def save(frames, name="in.mkv"):
    write_video(name, np.array(frames), pix_fmt="bgr0")


def repaired(cli, *flags, box=BOX):
    status, errors = cli("remove", "in.mkv", "-o", "out.mkv", "--box", box, "--lossless", "--overwrite", *flags)
    assert status == 0, errors
    return read_video("out.mkv")


def retouch(image, name="plate.png"):
    cv2.imwrite(name, image[..., ::-1])


@pytest.fixture
def fixed(cli):
    """The true frames of a fixed camera whose light grows, saved with a mark on them."""
    truth = filmed(landscape(), 20, pan=(0, 0), exposure=0.004)
    save(stamped(truth, HOLE))
    return truth


def test_a_plate_fills_the_whole_shot_in_each_frames_light(cli, fixed):
    retouch(fixed[12])
    result = repaired(cli, "--plate", "plate.png@12f")
    assert min(psnr([one], [other], HOLE) for one, other in zip(result, fixed, strict=True)) > 38
    assert np.array_equal(result[:, ~HOLE], np.array(fixed)[:, ~HOLE])


@pytest.mark.parametrize("flags", [["--chunk-frames", "7"], ["--trim", "0f-4f"]])
def test_a_plate_serves_chunks_and_trims_that_lack_its_frame(cli, fixed, flags):
    retouch(fixed[19])
    result = repaired(cli, "--plate", "plate.png@19f", *flags)
    assert psnr(result, fixed[: len(result)], HOLE) > 38


def test_a_plate_follows_a_camera_that_shakes(cli):
    truth = filmed(landscape(), 16, pan=(0, 0), shake=1.0)
    save(stamped(truth, HOLE))
    retouch(truth[3])
    assert psnr(repaired(cli, "--plate", "plate.png@3f"), truth, HOLE) > psnr(repaired(cli), truth, HOLE) + 8


def test_a_clean_frame_is_named_by_its_time(cli, fixed):
    save([fixed[0], *stamped(fixed[1:], HOLE)])
    assert psnr(repaired(cli, "--plate", "0f")[1:], fixed[1:], HOLE) > 38


def test_a_plate_stays_in_its_shot(cli, fixed):
    other = filmed(landscape(seed=5) * (0.3, 0.6, 1), 8, pan=(0, 0))
    save(stamped([*fixed, *other], HOLE))
    retouch(fixed[2])
    assert np.array_equal(repaired(cli, "--plate", "plate.png@2f")[20:], repaired(cli)[20:])


@pytest.mark.parametrize(
    ("plate", "complaint"),
    [
        (lambda truth: truth[:100], "is 192x100 and the picture is 192x128"),
        (lambda truth: filmed(landscape(seed=5) * (0.3, 0.6, 1), 1)[0], "shows another shot"),
        (lambda truth: stamped([truth], HOLE)[0], "is not retouched"),
    ],
)
def test_a_wrong_plate_is_refused(cli, fixed, tmp_path, plate, complaint):
    retouch(plate(fixed[2]))
    status, errors = cli("remove", "in.mkv", "-o", "out.mkv", "--box", BOX, "--plate", "plate.png@2f")
    assert status == 2 and complaint in errors and not (tmp_path / "out.mkv").exists()


def test_an_exported_frame_is_exact_and_comes_back_as_a_plate(cli, fixed):
    status, errors = cli("frame", "in.mkv", "-o", "frame.png", "--box", BOX, "--at", "5f")
    assert status == 0 and "--plate frame.png@5f" in errors
    image, mask = cv2.imread("frame.png")[..., ::-1], cv2.imread("frame.mask.png", 0) > 0
    assert np.array_equal(image, read_video("in.mkv")[5]) and np.array_equal(mask, HOLE)
    retouch(np.where(mask[..., None], fixed[5], image), "frame.png")
    job = {"regions": [{"box": [70, 40, 40, 36]}], "plates": [{"image": "frame.png", "at": "5f"}]}
    vidinpaint.remove("in.mkv", "out.mkv", job=job, lossless=True)
    assert psnr(read_video("out.mkv"), fixed, HOLE) > 38


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "40"], ["--trim", "0f-9f"]])
def test_what_shows_only_at_the_end_of_a_shot_fills_its_start(cli, flags):
    truth = filmed(landscape(), 120, pan=(0, 0))
    save([*stamped(truth[:110], HOLE), *truth[110:]])
    assert psnr(repaired(cli, *flags, box=f"{BOX}@0f-109f")[:10], truth[:10], HOLE) > 45


def test_a_mask_that_falls_short_on_a_few_frames_spreads_no_mark(cli, tmp_path):
    truth = filmed(landscape(), 24, pan=(1.5, 0))
    save(stamped(truth, HOLE))
    (tmp_path / "masks").mkdir()
    for index in range(24):
        cv2.imwrite(f"masks/{index:03}.png", 255 * (box_mask(70, 40, 20, 36) if index in (10, 11) else HOLE).view("u1"))
    assert cli("remove", "in.mkv", "-o", "out.mkv", "--mask", "masks", "--lossless")[0] == 0
    result = np.delete(read_video("out.mkv"), (10, 11), 0).astype(int)
    assert not np.any(result[..., ::2].min(axis=-1) - result[..., 1] > 150)


def test_negative_grow_shrinks_the_hole(cli, fixed):
    changed = (repaired(cli, "--grow", "-3") != read_video("in.mkv")).any(axis=(0, 3))
    assert np.array_equal(changed, box_mask(73, 43, 34, 30))


def write_inpainter(white, side):
    """With LaMa's signature. It paints the hole one colour."""
    onnx = pytest.importorskip("onnx")
    colour = ", ".join(str(white * each) for each in (0.2, 0.6, 0.4))
    text = f"""<ir_version: 8, opset_import: ["": 17]>
        paint (float[1, 3, {side}, {side}] image, float[1, 1, {side}, {side}] mask) => (float[1, 3, h, w] output)
        <float[1, 3, 1, 1] colour = {{{colour}}}, float white = {{{white}.0}}> {{
            known = Mul(image, white)
            painted = Mul(mask, colour)
            output = Add(known, painted)
        }}"""
    onnx.save(onnx.parser.parse_model(text), "paint.onnx")


@pytest.mark.parametrize(("white", "side"), [(255, 512), (1, "side")])
def test_an_inpainter_paints_once_for_a_fixed_shot(cli, monkeypatch, white, side):
    from vidinpaint.networks.inpainter import Inpainter

    write_inpainter(white, side)
    save(stamped(filmed(landscape() * 0.1 + np.array([40, 140, 90]), 30, pan=(0, 0)), HOLE))
    calls, paint = [], Inpainter.paint
    monkeypatch.setattr(Inpainter, "paint", lambda *given: calls.append(given) or paint(*given))
    inside = repaired(cli, "--inpainter", "paint.onnx")[:, 50:66, 80:100].astype(int)
    assert len(calls) == 1 and abs(inside - (51, 153, 102)).mean() < 4 and np.ptp(inside, axis=0).max() <= 2


def test_an_inpainter_gives_way_to_real_picture(cli):
    write_inpainter(255, 512)
    truth = filmed(landscape(), 30, pan=(4, 0))
    save(stamped(truth, HOLE))
    assert psnr(repaired(cli, "--inpainter", "paint.onnx"), truth, HOLE) > psnr(repaired(cli), truth, HOLE) - 0.5


def test_a_file_that_is_no_inpainter_is_refused(cli, fixed, tmp_path):
    (tmp_path / "other.onnx").write_text("no model")
    status, errors = cli("remove", "in.mkv", "-o", "out.mkv", "--box", BOX, "--inpainter", "other.onnx")
    assert status == 2 and "like LaMa" in errors
