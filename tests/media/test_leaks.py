"""What was removed must not live on elsewhere in the file."""

import io
import re
import struct

import numpy as np
import OpenImageIO as oiio
import PIL.Image
import PIL.ImageSequence
import pytest
from support.clips import moving_frames, open_video, write_video

BOX = ("--box", "16,16,68,38", "--preset", "fast")


def marked(size=(320, 180)):
    picture = PIL.Image.new("RGB", (320, 180), (90, 120, 90))
    picture.paste((255, 0, 255), (20, 20, 80, 50))
    return picture.resize(size)


def shows_mark(picture):
    pixels = np.array(picture.convert("RGB")).astype(int)
    return bool((pixels[..., 0] - pixels[..., 1] > 100).any())


def exif_with_thumbnail():
    marked((160, 90)).save(small := io.BytesIO(), "JPEG")
    first = struct.pack("<IHHHIII", 8, 1, 0x112, 3, 1, 1, 26)
    second = struct.pack("<HHHIIHHIII", 2, 0x201, 4, 1, 56, 0x202, 4, 1, small.tell(), 0)
    return b"Exif\0\0II*\0" + first + second + small.getvalue()


@pytest.mark.parametrize(("source", "target"), [("jpg", "jpg"), ("png", "png"), ("webp", "webp"), ("jpg", "png")])
def test_an_exif_thumbnail_is_made_again(cli, tmp_path, source, target):
    marked().save(f"in.{source}", exif=exif_with_thumbnail())
    assert cli("remove", f"in.{source}", "-o", f"out.{target}", *BOX)[0] == 0
    exif = PIL.Image.open(f"out.{target}").info["exif"]
    thumbnail = PIL.Image.open(io.BytesIO(exif[exif.index(b"\xff\xd8\xff") :]))
    assert thumbnail.size == (160, 90) and not shows_mark(thumbnail) and abs(thumbnail.getpixel((99, 70))[1] - 120) < 9


def test_a_motion_photo_loses_its_video_and_its_copy_in_xmp_and_says_so(cli, tmp_path):
    xmp = b'<x GCamera:MotionPhoto="1" dc:title="Harbour"><xmpGImg:image>/9j/4AAQ</xmpGImg:image></x>'
    marked().save("in.jpg", xmp=xmp)
    video = write_video(tmp_path / "clip.mp4", codec="libx264").read_bytes()
    (tmp_path / "in.jpg").write_bytes((tmp_path / "in.jpg").read_bytes() + video)
    assert "lack the video in" in cli("remove", "in.jpg", "-o", "out.jpg", *BOX)[1]
    assert re.search(rb'Photo="0" dc:title="Harbour"><xmpGImg:image> +<', (tmp_path / "out.jpg").read_bytes())


def test_a_tiffs_preview_is_made_again_its_infrared_kept_and_its_other_pictures_left_out(cli):
    infrared = PIL.Image.new("L", (320, 180), 200)
    marked().save("in.tif", save_all=True, append_images=[marked((160, 90)), marked(), infrared])
    assert "lack the 1 further pictures" in cli("remove", "in.tif", "-o", "out.tif", *BOX)[1]
    pages = [each.copy() for each in PIL.ImageSequence.Iterator(PIL.Image.open("out.tif"))]
    assert [(each.width, each.mode) for each in pages] == [(320, "RGB"), (160, "RGB"), (320, "L")]
    assert not any(map(shows_mark, pages))


@pytest.mark.parametrize("extension", ["mp4", "mkv"])
@pytest.mark.parametrize(("seed", "is_kept"), [(0, False), (7, True)])
def test_cover_art_stays_unless_it_is_a_frame(cli, ffmpeg, extension, seed, is_kept):
    write_video("plain.mp4", moving_frames(6, 160, 90), codec="libx264")
    PIL.Image.fromarray(moving_frames(1, 160, 90, seed)[0]).save("cover.png")
    ffmpeg("-i plain.mp4 -i cover.png -map 0 -map 1 -c copy -disposition:v:1 attached_pic in.mp4")
    status, errors = cli("remove", "in.mp4", "-o", f"out.{extension}", *BOX)
    assert (status, len(open_video(f"out.{extension}").streams)) == (0, 1 + is_kept)
    assert ("would still show" in errors) != is_kept


def test_a_second_picture_track_is_left_out(cli, ffmpeg):
    ffmpeg("-f lavfi -i testsrc2=s=160x90:d=0.2 -map 0 -map 0 -c:v ffv1 in.mkv")
    assert "track 1 (video, ffv1), which would still show" in cli("remove", "in.mkv", "-o", "out.mkv", *BOX)[1]
    assert len(open_video("out.mkv").streams) == 1


def test_an_exr_matte_has_its_plates_windows(cli):
    spec = oiio.ImageSpec(160, 112, 3, "half")
    spec.x, spec.y, spec.full_width, spec.full_height, spec["PixelAspectRatio"] = -16, -8, 128, 96, 2.0
    file = oiio.ImageOutput.create("exr")
    assert file.open("in.exr", spec) and file.write_image(np.zeros((112, 160, 3), np.float32)) and file.close()
    assert cli("remove", "in.exr", "-o", "out.exr", *BOX, "--save-masks", "m/%04d.exr")[0] == 0
    matte = oiio.ImageInput.open("m/0000.exr").spec()
    assert (matte.x, matte.y, matte.full_width, matte.full_height, matte["PixelAspectRatio"]) == (-16, -8, 128, 96, 2)
