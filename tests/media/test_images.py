"""Stills and frame sequences."""

import struct
from fractions import Fraction

import numpy as np
import OpenImageIO as oiio
import PIL.Image
import pytest
from PIL import ImageCms, ImageOps, JpegImagePlugin, PngImagePlugin, TiffImagePlugin
from support.clips import Warnings, frame_times, moving_frames, read_video, write_video
from support.copying import PATCH, copy, paint, pictures, same

from vidinpaint.errors import InputError, OutputError
from vidinpaint.media import is_still, list_frames, open_clip, read_image, write_image
from vidinpaint.media.images import dpx
from vidinpaint.media.images.oiio import read as oiio_read
from vidinpaint.media.images.oiio import write as oiio_write

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
SCENE = np.ascontiguousarray(moving_frames(1)[0])


def noise(dtype, channels, shape=(18, 21)):
    values = np.random.default_rng(0).random((*shape, channels))
    return (values * (3 if np.dtype(dtype).kind == "f" else np.iinfo(dtype).max)).astype(dtype).squeeze()


def assert_only_the_patch_changed(before, after):
    changed = (before != after).reshape(*before.shape[:2], -1).any(axis=2)
    assert changed[PATCH.slices].any()
    changed[PATCH.slices] = False
    assert before.dtype == after.dtype and not changed.any()


def exif(orientation):
    tags = PIL.Image.Exif()
    tags.update({0x0112: orientation, 0x010F: "Camera maker"})
    return tags


def write_scan(path, pixels, names=None, **attributes):
    spec = oiio.ImageSpec(
        *pixels.shape[1::-1], pixels[0, 0].size, {"f2": "half", "f4": "float"}.get(pixels.dtype.str[1:], "uint16")
    )
    if names:
        spec.channelnames = names
    for name, value in attributes.items():
        spec[name.replace("__", ":")] = value
    file = oiio.ImageOutput.create(str(path))
    assert file.open(str(path), spec) and file.write_image(pixels) and file.close()
    return path


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("extension", "dtype"),
    [
        ("png", "u1"),
        ("png", "u2"),
        ("tif", "u1"),
        ("tif", "u2"),
        ("tif", "f4"),
        ("exr", "f2"),
        ("exr", "f4"),
        ("tga", "u1"),
    ],
)
def test_lossless_stills_keep_depth_alpha_and_untouched_samples(tmp_path, extension, dtype, channels):
    pixels, source = noise(dtype, channels), tmp_path / f"in.{extension}"
    write_image(source, pixels, overwrite=False)
    assert np.array_equal(read_image(source), pixels)
    assert not copy(source, source.with_stem("out"), edit=paint).messages
    assert_only_the_patch_changed(pixels, read_image(source.with_stem("out")))


@pytest.mark.parametrize("mode", ["1", "P", "L", "LA", "I;16"])
def test_png_keeps_its_mode_and_chunks(tmp_path, mode):
    text = PngImagePlugin.PngInfo()
    text.add_text("Author", "Ada")
    image = PIL.Image.fromarray(noise("u2", 1)) if mode == "I;16" else PIL.Image.fromarray(SCENE).convert(mode)
    image.save(tmp_path / "in.png", pnginfo=text, dpi=(300, 300))
    copy(tmp_path / "in.png", tmp_path / "out.png", edit=paint)
    before, after = (PIL.Image.open(tmp_path / name) for name in ("in.png", "out.png"))
    assert (after.mode, after.info) == (mode, before.info)
    assert_only_the_patch_changed(*(np.array(each.convert("RGB") if mode == "P" else each) for each in (before, after)))


def test_a_palette_with_transparency_is_expanded(tmp_path):
    image = PIL.Image.fromarray(SCENE).quantize(8)
    image.save(tmp_path / "a.png", transparency=3)
    assert np.array_equal(read_image(tmp_path / "a.png"), PIL.Image.open(tmp_path / "a.png").convert("RGBA"))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_applied_as_viewers_do(tmp_path, orientation):
    for name in ("a.png", "a.jpg", "a.tif"):
        PIL.Image.fromarray(SCENE).save(tmp_path / name, exif=exif(orientation))
        assert np.array_equal(read_image(tmp_path / name), ImageOps.exif_transpose(PIL.Image.open(tmp_path / name)))


@pytest.mark.parametrize("target", ["png", "jpg", "webp", "tif"])
@pytest.mark.parametrize("source", ["png", "jpg", "webp", "tif"])
def test_profile_and_orientation_survive_between_types(tmp_path, source, target):
    source, target = tmp_path / f"in.{source}", tmp_path / f"out.{target}"
    PIL.Image.fromarray(SCENE).save(source, exif=exif(6), icc_profile=ICC, lossless=True)
    warnings = copy(source, target, edit=lambda frame: setattr(frame, "changed", True))
    result = PIL.Image.open(target)
    assert result.info["icc_profile"] == ICC
    assert result.getexif().get(0x010F) == "Camera maker" or "EXIF" in warnings or "TIFF tags" in warnings
    error = np.abs(read_image(source).astype(int) - read_image(target)).mean()
    assert error < 3 if target.suffix == ".jpg" else error == 0


def test_jpeg_keeps_its_tables_and_segments(tmp_path):
    settings = {
        "quality": 71,
        "subsampling": 1,
        "progressive": True,
        "comment": "hi",
        "xmp": b"<x/>",
        "dpi": (300, 300),
    }
    PIL.Image.fromarray(SCENE).save(tmp_path / "in.jpg", exif=exif(3), **settings)
    copy(tmp_path / "in.jpg", tmp_path / "out.jpg", edit=paint)
    before, after = (PIL.Image.open(tmp_path / name) for name in ("in.jpg", "out.jpg"))
    assert (after.quantization, after.info) == (before.quantization, before.info)
    assert JpegImagePlugin.get_sampling(after) == 1
    assert np.abs(np.array(after, int) - np.array(before))[16:].mean() < 1


def test_what_jpeg_cannot_hold_is_reported(tmp_path):
    write_image(tmp_path / "a.png", noise("u2", 4), overwrite=False)
    warnings = copy(tmp_path / "a.png", tmp_path / "a.jpg")
    assert "transparency" in warnings and "16 to 8 bits" in warnings


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize(("bits", "channels"), [(10, 3), (10, 1), (10, 4), (12, 3), (16, 3), (16, 1)])
def test_dpx_keeps_its_header_byte_for_byte(tmp_path, bits, channels, endian):
    source = write_scan(
        tmp_path / "in.dpx", noise("u2", channels, (18, 24)), oiio__BitsPerSample=bits, oiio__Endian=endian
    )
    data = bytearray(source.read_bytes())
    data[1664:1680] = b"KK1234567890ABCD"  # the film's key code
    data[1920:1924] = b"\x01\x02\x03\x04"  # timecode
    data[1800:1804] = b"note"
    struct.pack_into(">f" if endian == "big" else "<f", data, 1724, 18)
    source.write_bytes(data)
    clip = open_clip(source, listener=Warnings())
    assert (next(clip.frames()).picture.colour.peak, clip.info.rate) == (2**bits - 1, 18)
    copy(source, tmp_path / "out.dpx", edit=paint)
    written = (tmp_path / "out.dpx").read_bytes()
    assert len(written) == len(data) and written[:2048] == data[:2048]
    assert_only_the_patch_changed(read_image(source), read_image(tmp_path / "out.dpx"))


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw"])
def test_tiff_keeps_private_tags_and_an_infrared_page(tmp_path, compression):
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    tags.update({270: "Reel 4", 305: "Scanner 1.0", 65000: "private"})
    pages = [PIL.Image.fromarray(noise("u1", 3)), PIL.Image.fromarray(noise("u2", 1))]
    pages[0].save(tmp_path / "in.tif", tiffinfo=tags, compression=compression, save_all=True, append_images=pages[1:])
    copy(tmp_path / "in.tif", tmp_path / "out.tif", edit=paint)
    after = PIL.Image.open(tmp_path / "out.tif")
    assert all(after.tag_v2[number] == value for number, value in tags.items()) and 306 not in after.tag_v2
    assert after.info["compression"] == compression
    assert_only_the_patch_changed(np.array(pages[0]), np.array(after))
    after.seek(1)
    assert np.array_equal(after, pages[1])


@pytest.mark.parametrize("compression", ["piz", "dwaa"])
def test_exr_keeps_attributes_and_extra_channels(tmp_path, compression):
    source = write_scan(
        tmp_path / "in.exr", noise("f2", 5), ("R", "G", "B", "A", "Z"), reel="A7", compression=compression
    )
    warnings = copy(source, tmp_path / "out.exr", edit=paint)
    before, after = (oiio.ImageBuf(str(tmp_path / name)) for name in ("in.exr", "out.exr"))
    assert after.spec()["reel"] == "A7" and str(after.spec().format) == "half"
    assert after.spec()["compression"] == ("piz" if compression == "piz" else "zip")
    assert bool(warnings.messages) == (compression == "dwaa")
    assert_only_the_patch_changed(before.get_pixels(), after.get_pixels())
    assert np.array_equal(before.get_pixels()[..., 4], after.get_pixels()[..., 4])


@pytest.fixture
def scan(tmp_path):
    folder = tmp_path / "100% scan"
    folder.mkdir()
    for number, pixels in zip((8, 9, 10, 12), moving_frames(4), strict=True):
        PIL.Image.fromarray(pixels).save(folder / f"f{number}.PNG", compress_level=1)
    for name in ("Thumbs.db", ".DS_Store", "._f8.PNG"):
        (folder / name).write_text("junk")
    return folder


def test_frames_are_listed_in_natural_order(scan):
    expected = ["f8.PNG", "f9.PNG", "f10.PNG", "f12.PNG"]
    assert [path.name for path in list_frames(scan)] == expected
    assert [path.name for path in list_frames(scan / "f%d.PNG")] == expected
    assert is_still(scan / "f8.PNG") and not is_still(scan / "f%d.PNG") and not is_still(scan)
    with pytest.raises(InputError, match="no frames"):
        list_frames(scan / "g%d.PNG")


def test_names_are_kept_and_untouched_frames_are_copied(scan, tmp_path):
    copy(scan, tmp_path / "out", edit=lambda frame: frame.index == 1 and paint(frame))
    alike = [path.read_bytes() == (tmp_path / "out" / path.name).read_bytes() for path in list_frames(scan)]
    assert alike == [True, False, True, True]
    copy(scan, tmp_path / "tiff" / "x_%04d.tif")
    assert [path.name for path in list_frames(tmp_path / "tiff")] == [f"x_{n:04}.tif" for n in (8, 9, 10, 12)]
    assert same(pictures(tmp_path / "tiff"), pictures(scan))


def test_a_folder_in_use_loses_nothing_else(scan, tmp_path):
    target = tmp_path / "out"
    target.mkdir()
    (target / "notes.txt").write_text("mine")
    copy(scan, target)
    with pytest.raises(OutputError, match="--overwrite"):
        copy(scan, target)
    assert "2 older frames" in copy(scan, target, overwrite=True, stop=2)
    assert sorted(path.name for path in target.iterdir()) == ["f10.PNG", "f12.PNG", "f8.PNG", "f9.PNG", "notes.txt"]
    (tmp_path / "link").symlink_to(scan)
    with pytest.raises(OutputError, match="the input itself"):
        copy(scan, tmp_path / "link", overwrite=True)


def test_sequences_and_videos_convert_either_way(scan, tmp_path):
    assert not copy(scan, tmp_path / "a.mkv", fps=Fraction(10)).messages
    assert frame_times(tmp_path / "a.mkv") == pytest.approx([0, 0.1, 0.2, 0.3])
    copy(tmp_path / "a.mkv", tmp_path / "back")
    assert same(pictures(tmp_path / "back"), pictures(scan))
    copy(scan, tmp_path / "a.mp4")
    assert pictures(tmp_path / "a.mp4")[0][1].shape == (24, 32)
    copy(tmp_path / "a.mp4", tmp_path / "lossy", format="tif")
    for frames in (read_video(tmp_path / "a.mp4"), [read_image(path) for path in list_frames(tmp_path / "lossy")]):
        assert np.abs(np.array(frames, int) - moving_frames(4)).mean() < 7


def test_ten_bits_pass_between_video_and_dpx(tmp_path):
    source = write_video(tmp_path / "in.mkv", moving_frames(2), pix_fmt="gbrp10le")
    copy(source, tmp_path / "scan", format="dpx")
    copy(tmp_path / "scan", tmp_path / "out.mkv")
    assert same(pictures(tmp_path / "scan"), pictures(source)) and same(
        pictures(tmp_path / "out.mkv"), pictures(source)
    )


def test_an_unreadable_frame_is_reported_and_keeps_its_place(scan, tmp_path):
    (scan / "f9.PNG").write_bytes(b"broken")
    losses = copy(scan, tmp_path / "out", edit=paint).losses
    assert len(losses) == 1 and "f9.PNG" in losses[0]
    assert (tmp_path / "out" / "f9.PNG").read_bytes() == b"broken"
    assert len(pictures(scan)) == 4


def test_a_frame_of_another_size_is_refused(scan, tmp_path):
    write_image(scan / "f11.png", SCENE[:10], overwrite=False)
    with pytest.raises(InputError, match=r"f11\.png' is 64x10 8-bit RGB, but the first is 64x48"):
        copy(scan, tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == [scan.name]


@pytest.mark.parametrize("mode", ["P", "CMYK"])
def test_a_tiff_that_becomes_rgb_says_so(tmp_path, mode):
    PIL.Image.fromarray(SCENE).convert(mode).save(tmp_path / "in.tif")
    assert "written as RGB" in copy(tmp_path / "in.tif", tmp_path / "out.tif", edit=paint)
    assert PIL.Image.open(tmp_path / "out.tif").mode == "RGB"
    assert_only_the_patch_changed(read_image(tmp_path / "in.tif"), read_image(tmp_path / "out.tif"))


@pytest.mark.parametrize("byte_order", ["big", "little"])
def test_plain_dpx_is_packed_as_openimageio_packs_it(tmp_path, byte_order):
    codes = np.random.default_rng(0).integers(0, 1024, (37, 21, 3), np.uint16)
    spec = oiio.ImageSpec(21, 37, 3, "uint16")
    spec["oiio:BitsPerSample"], spec["oiio:Endian"] = 10, byte_order
    output = oiio.ImageOutput.create("dpx")
    assert (
        output.open(str(tmp_path / "in.dpx"), spec) and output.write_image(codes << 6 | codes >> 4) and output.close()
    )
    assert dpx.DpxHeader.read(tmp_path / "in.dpx").layout.shape == (37, 21, 3)
    image = oiio_read(tmp_path / "in.dpx")
    assert image.peak == 1023 and np.array_equal(image.pixels, codes)
    oiio_write(tmp_path / "out.dpx", image, "dpx")
    assert (tmp_path / "out.dpx").read_bytes() == (tmp_path / "in.dpx").read_bytes()
