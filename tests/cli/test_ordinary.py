"""Odd but sound input goes through the whole default repair, from the command line."""

from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from PIL import Image
from support.clips import noise_frames, open_video, patch_mask, read_video, write_video


def changed_area(before, after):
    return cv2.boundingRect((read_video(before, "gray") != read_video(after, "gray")).any(axis=0).astype(np.uint8))


@pytest.mark.parametrize(
    "name", ["a b \u00e9 \u65e5\u672c.MKV", "100%.mkv", "a:b.mkv", "-x.mkv", "--x.mkv", "a?b=[1].mkv", "a\udce9.mkv"]
)
def test_any_name_will_do_for_any_file(cli, tmp_path, name):
    write_video(tmp_path / "in.mkv", noise_frames()).rename(name)
    mask, scan = (str(Path(name).with_suffix(suffix)) for suffix in (".PNG", ".TIF"))
    for target, pixels in (
        (mask, patch_mask()),
        (scan, noise_frames()[0]),
    ):
        Path(target).write_bytes(cv2.imencode(Path(target).suffix.lower(), pixels)[1])
    Path("out").mkdir()
    for source in (name, scan):
        assert cli("remove", source, "-o", f"out/{source}", "--mask", mask, "--quiet") == (0, "")
    assert changed_area(name, f"out/{name}") == (6, 4, 10, 8)
    assert Path("out", scan).read_bytes() != Path(scan).read_bytes()


@pytest.mark.parametrize(
    "words",
    ["6, 4, 10, 8", "6 4 10 8", "6,4 10,8@0-00:00:01,500", "x=6:y=4:w=10:h=8:show=0"],
)
def test_a_box_needs_no_quotes(cli, tmp_path, words):
    write_video(tmp_path / "in.mkv", noise_frames()).rename("9")  # a name that could pass for part of the box
    assert cli("remove", "--box", *words.split(), "9", "-o", "out.mkv", "--quiet") == (0, "")
    assert changed_area("9", "out.mkv") == (6, 4, 10, 8)


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "count", "size"),
    [
        ("grey.mkv", "ffv1", "gray", 5, (64, 48)),
        ("deep.mkv", "ffv1", "yuv420p12le", 5, (64, 48)),
        ("odd.mkv", "ffv1", "yuv420p", 5, (63, 47)),
        ("one.mp4", "libx264", "yuv420p", 1, (64, 48)),
        ("palette.mov", "png", "pal8", 5, (64, 48)),
        ("palette.avi", "rawvideo", "pal8", 5, (64, 48)),
    ],
)
def test_unusual_pictures_stay_what_they_are(cli, tmp_path, name, codec, pixel_format, count, size):
    frames = noise_frames(count, *size)
    write_video(tmp_path / name, frames, codec=codec, pix_fmt=pixel_format)
    assert cli("remove", name, "-o", f"out-{name}", "--box", "6,4,10,8", "--quiet") == (0, "")
    assert changed_area(name, f"out-{name}") == (6, 4, 10, 8)
    with open_video(f"out-{name}") as container:
        assert [frame.format.name for frame in container.decode(video=0)] == [pixel_format] * count


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "4"]])
def test_a_timestamp_that_is_out_of_place_costs_no_frame(cli, tmp_path, flags):
    write_video(tmp_path / "even.mkv", noise_frames())
    with open_video("even.mkv") as even, av.open("in.mkv", "w") as uneven:
        stream = uneven.add_stream_from_template(even.streams[0])
        for number, packet in enumerate(each for each in even.demux() if each.size):
            packet.stream, packet.pts = stream, packet.pts + 130 * (number == 2)
            uneven.mux(packet)
    Path("masks").mkdir()
    for number in range(12):
        cv2.imwrite(f"masks/{number}.png", patch_mask(2 * number))
    assert cli("remove", "in.mkv", "-o", "out.mkv", "--mask", "masks", "--quiet", *flags) == (0, "")
    changes = read_video("in.mkv", "gray") != read_video("out.mkv", "gray")
    assert [np.flatnonzero(change.any(axis=0))[0] for change in changes] == list(range(0, 24, 2))


@pytest.mark.parametrize("name", ["mask.gif", "mask"])
def test_one_image_is_one_mask_whatever_its_name(cli, tmp_path, name):
    write_video(tmp_path / "in.mkv", noise_frames())
    Image.fromarray(patch_mask()).save(name, "GIF" if "." in name else "PNG")
    assert cli("remove", "in.mkv", "-o", "out.mkv", "--mask", name, "--quiet") == (0, "")
    assert changed_area("in.mkv", "out.mkv") == (6, 4, 10, 8)
