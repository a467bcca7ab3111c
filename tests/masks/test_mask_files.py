"""Masks as paint programs save them, applied to real files."""

import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw
from support.clips import moving_frames, read_video, write_video

from vidinpaint import VidinpaintError, remove
from vidinpaint.masks.images import read_mask

SHAPE = np.zeros((48, 64), bool)
SHAPE[10:22, 20:44] = SHAPE[30:40, 5:12] = True


def rgba(colour, background):
    return Image.fromarray(np.where(SHAPE[..., None], colour, background).astype(np.uint8))


def palette():
    image = Image.fromarray(SHAPE.astype(np.uint8), "P")
    image.putpalette([0, 0, 0, 128, 0, 0])
    return image


SAVED = {
    "grey.png": lambda: Image.fromarray(SHAPE.astype(np.uint8) * 255),
    "blue.png": lambda: rgba((0, 0, 255), (0, 0, 0)),
    "palette.png": palette,
    "one-bit.png": lambda: Image.fromarray(SHAPE),
    "one-bit.bmp": lambda: Image.fromarray(SHAPE),
    "sixteen.png": lambda: Image.fromarray(SHAPE.astype(np.uint16) * 65535),
    "zero-one.png": lambda: Image.fromarray(SHAPE.astype(np.uint8)),
    "float.tif": lambda: Image.fromarray(SHAPE.astype(np.float32)),
    "noisy.JPG": lambda: Image.fromarray(SHAPE.astype(np.uint8) * 255),
    "black-on-clear.png": lambda: rgba((0, 0, 0, 255), (255, 255, 255, 0)),
    "white-on-clear.png": lambda: rgba((255, 255, 255, 255), (0, 0, 0, 0)),
    "opaque-alpha.png": lambda: rgba((255, 255, 255, 255), (0, 0, 0, 255)),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_shape(tmp_path, name):
    SAVED[name]().save(tmp_path / name, quality=40)
    assert np.array_equal(read_mask(tmp_path / name), SHAPE)


def test_an_antialiased_edge_is_covered_where_it_is_mostly_painted(tmp_path):
    large = Image.new("L", (256, 192))
    ImageDraw.Draw(large).ellipse((40, 40, 200, 150), 255)
    soft = np.asarray(large.resize((64, 48), Image.Resampling.BOX))
    Image.fromarray(soft).save(tmp_path / "soft.png")
    mask = read_mask(tmp_path / "soft.png")
    assert mask[soft >= 128].all() and not mask[soft < 32].any()


@pytest.fixture
def changed(tmp_path):
    """Repairs a clip of noise, and returns which pixels of each frame changed, and the warnings."""
    frames = list(np.random.default_rng(0).integers(0, 256, (6, 48, 64, 3), np.uint8))
    source = write_video(tmp_path / "in.mkv", frames, pix_fmt="bgr0")

    def run(**settings):
        warnings = []
        remove(source, tmp_path / "out.mkv", overwrite=True, method="diffusion", on_warning=warnings.append, **settings)
        return (read_video(tmp_path / "out.mkv") != frames).any(axis=3), " ".join(warnings)

    return run


def save(path, mask):
    path.parent.mkdir(exist_ok=True)
    cv2.imwrite(str(path), mask.astype(np.uint8) * 255)
    return path


MOVING = np.stack([np.roll(SHAPE, 3 * index, axis=1) & (index != 2) for index in range(6)])


@pytest.mark.parametrize("form", ["folder", "pattern", "video", "lossy video"])
def test_one_mask_a_frame(tmp_path, changed, form):
    for index, mask in enumerate(MOVING):
        save(tmp_path / "masks" / f"m{index + 8}.png", mask)
    images = MOVING.astype(np.uint8) * 255
    masks = {
        "folder": lambda: tmp_path / "masks",
        "pattern": lambda: tmp_path / "masks" / "m%d.png",
        "video": lambda: write_video(tmp_path / "masks.mkv", images, pix_fmt="gray"),
        "lossy video": lambda: write_video(tmp_path / "masks.mp4", images, codec="libx264", options={"crf": "23"}),
    }
    assert np.array_equal(changed(mask=masks[form]())[0], MOVING)


def test_a_mask_video_named_twice_stays_in_step(tmp_path, changed):
    masks = write_video(tmp_path / "masks.mkv", MOVING.astype(np.uint8) * 255, pix_fmt="gray")
    assert np.array_equal(changed(mask=[masks, masks])[0], MOVING)


def test_misfits_are_refused_with_both_figures(tmp_path, changed):
    with pytest.raises(VidinpaintError, match=r"50x50.*64x48"):
        changed(mask=save(tmp_path / "square.png", np.eye(50)))
    for index in range(4):
        save(tmp_path / "few" / f"{index}.png", SHAPE)
    with pytest.raises(VidinpaintError, match=r"4 masks.*6 frames"):
        changed(mask=tmp_path / "few")
    assert not (tmp_path / "out.mkv").exists()


def test_a_mask_of_the_same_shape_is_scaled_with_a_notice(tmp_path, changed):
    pixels, warnings = changed(mask=save(tmp_path / "big.png", SHAPE.repeat(2, axis=0).repeat(2, axis=1)))
    assert np.array_equal(pixels[0], SHAPE) and "128x96" in warnings


def test_inverted_empty_and_full_masks(tmp_path, changed):
    assert "inverted" in changed(mask=save(tmp_path / "inverse.png", ~SHAPE))[1]
    pixels, warnings = changed(mask=save(tmp_path / "empty.png", SHAPE & False))
    assert not pixels.any() and "Nothing was changed" in warnings
    with pytest.raises(VidinpaintError, match="whole picture"):
        changed(mask=save(tmp_path / "full.png", SHAPE | True))


def test_places_combine_and_keep_their_times(tmp_path, changed):
    pixels, _ = changed(mask=save(tmp_path / "mask.png", SHAPE), box=["50,40,99,99@2f-3f", "-5,-5,8,8@0.16-"])
    expected = np.repeat(SHAPE[None], 6, axis=0)
    expected[2:4, 40:, 50:] = expected[4:, :3, :3] = True
    assert np.array_equal(pixels, expected)


def test_grow_and_protect(tmp_path, changed):
    pixels, _ = changed(box="20,20,4,4", grow=3, protect="0,0,22,48")
    assert cv2.boundingRect(pixels[0].astype(np.uint8)) == (22, 17, 5, 10) and pixels[0].sum() == 50
    pixels, _ = changed(mask=save(tmp_path / "mask.png", SHAPE), grow=1)
    assert np.array_equal(pixels[0], cv2.dilate(SHAPE.astype(np.uint8), np.ones((3, 3), np.uint8)))


def test_a_box_moves_between_keyframes(changed):
    keyframes = [{"at": "1f", "box": [0, 10, 8, 8]}, {"at": "3f", "box": [20, 10, 8, 8]}]
    pixels, _ = changed(job={"regions": [{"keyframes": keyframes}]})
    assert [cv2.boundingRect(each.astype(np.uint8))[0] for each in pixels] == [0, 0, 10, 20, 20, 20]


def test_strokes_paint_and_erase(changed):
    strokes = [{"points": [10, 20, 50, 20], "radius": 4}, {"points": [30, 20], "radius": 6, "erase": True}]
    pixels = changed(job={"regions": [{"strokes": strokes}]})[0][0]
    assert pixels[20, 12] and pixels[17, 45] and not pixels[20, 30] and not pixels[27, 45]


def test_saved_masks_repeat_a_run(tmp_path, changed):
    first, _ = changed(box="5,5,20,9@1f-3f", save_masks=tmp_path / "saved")
    assert np.array_equal(changed(mask=tmp_path / "saved")[0], first)


def test_colour_key(tmp_path):
    frames = [np.where(SHAPE[..., None], np.uint8([250, 4, 6]), frame // 2 + 60) for frame in moving_frames(3)]
    remove(write_video(tmp_path / "in.mkv", frames, pix_fmt="bgr0"), tmp_path / "out.mkv", color_key="#FF0000:10")
    result = read_video(tmp_path / "out.mkv")
    assert np.array_equal((result != frames).any(axis=3)[1], SHAPE) and result[..., 1].min() > 40
