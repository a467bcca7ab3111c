import numpy as np
import PIL.Image
import pytest
from support.clips import moving_frames
from support.shots import box_mask

import vidinpaint
from vidinpaint import VidinpaintError, remove_frames, remove_image

MASK = box_mask(20, 10, 12, 9, (64, 48))


def test_the_public_names():
    names = ["Report", "VidinpaintError", "detect_damage", "export_frame", "preview", "remove"]
    names += ["remove_frames", "remove_image"]
    assert sorted(vidinpaint.__all__) == names
    assert all(callable(getattr(vidinpaint, name)) for name in names)


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "f2", "f4", "f8"])
@pytest.mark.parametrize("shape", [(48, 64), (48, 64, 1), (48, 64, 2), (48, 64, 3), (48, 64, 4)])
def test_any_image_keeps_its_shape_and_type_and_is_not_altered(dtype, shape):
    level = 0.5 if "f" in dtype else 100
    image = np.full(shape, level, dtype)
    image[MASK] = 0
    result = remove_image(image, MASK)
    assert (result.shape, result.dtype.name) == (shape, image.dtype.name)
    assert np.allclose(result, level, rtol=1e-3) and not image[MASK].any()


@pytest.mark.parametrize("kind", ["subtitles", "scratches", "dust"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (2, 300), (300, 1), (401, 17)])
def test_a_sliver_of_a_picture_is_searched_and_left_alone(kind, shape):
    frames, warnings = np.full((9, *shape, 3), 90, np.uint8), []
    assert np.array_equal(list(remove_frames(frames, auto=kind, on_warning=warnings.append)), frames)
    assert warnings[0].startswith(f"Found no {kind}")


def test_finding_no_dust_is_no_warning_when_something_else_was_found():
    image, warnings = np.full((200, 300), 90, np.uint8), []
    image[:, 150] = 200
    result = remove_image(image, auto="scratches,dust", on_warning=warnings.append)
    assert result[:, 150].mean() < 110
    assert warnings == []


def test_masks_as_one_array_a_stack_or_an_iterator():
    frames = moving_frames(5)
    expected = list(remove_frames(frames, MASK))
    for masks in (np.stack([MASK] * 5), iter([MASK.astype(np.uint8) * 255] * 5), np.dstack([MASK] * 3)):
        assert np.array_equal(list(remove_frames(iter(frames), masks)), expected)
    assert np.array_equal(list(remove_frames(frames, box=(20, 10, 12, 9))), expected)
    assert list(remove_frames([], MASK)) == []


@pytest.mark.parametrize(
    ("frames", "masks", "cause"),
    [
        (moving_frames(3), [MASK] * 2, "2 masks"),
        (moving_frames(3), [MASK] * 4, "3 frames"),
        (moving_frames(3), MASK[:20], "64x20"),
        (moving_frames(3), None, "Nothing is marked"),
        ([np.zeros((48, 64), np.int64)], MASK, "int64"),
        (moving_frames(1) + moving_frames(1, width=32), MASK, "one size"),
    ],
)
def test_misfits_are_refused(frames, masks, cause):
    with pytest.raises(VidinpaintError, match=cause):
        list(remove_frames(frames, masks))


def test_a_misspelt_keyword_gets_the_nearest_match():
    with pytest.raises(TypeError, match="'method'"):
        remove_image(moving_frames(1)[0], MASK, mehtod="telea")


@pytest.mark.parametrize(
    "call",
    [
        lambda image, mask: vidinpaint.remove_image(None, mask),
        lambda image, mask: list(vidinpaint.remove_frames([None, image], mask)),
        lambda image, mask: list(vidinpaint.remove_frames([image, None], mask)),
        lambda image, mask: vidinpaint.remove_image("a.png", mask),
        lambda image, mask: vidinpaint.remove_image(image, mask=mask),
        lambda image, mask: vidinpaint.remove_image(image, box="1,1,4,4", protect=PIL.Image.fromarray(mask)),
        lambda image, mask: vidinpaint.remove(image, "out.png", box="1,1,4,4"),
        lambda image, mask: vidinpaint.remove(PIL.Image.fromarray(image), "out.png", box="1,1,4,4"),
    ],
)
def test_a_missing_frame_or_a_picture_in_place_of_a_path_is_refused(call):
    with pytest.raises(vidinpaint.VidinpaintError):
        call(np.zeros((16, 16, 3), np.uint8), np.eye(16, dtype=bool))


def test_an_empty_mask_draws_the_commands_warning():
    with pytest.warns(UserWarning, match="Nothing was changed"):
        vidinpaint.remove_image(np.zeros((16, 16), np.uint8), np.zeros((16, 16), bool))
