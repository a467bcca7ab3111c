"""What travels beside the pixels: other tracks, chapters, tags, colour, rotation, aspect and fields."""

import io
import struct
from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np
import PIL.Image
import pytest
from support.clips import Warnings, moving_frames, open_video, read_packets, read_video, write_video
from support.copying import copy, paint, pictures, same

from vidinpaint.errors import OutputError
from vidinpaint.media import ffmpeg_log, open_clip
from vidinpaint.media.orientation import from_matrix, to_matrix
from vidinpaint.media.pyav import open_container
from vidinpaint.media.video import matroska
from vidinpaint.model import Orientation

MILLISECOND = Fraction(1, 1000)
CHAPTERS = [(0, 1000, "One"), (1000, 2500, "Two"), (2500, 4000, "Three")]
MASTERING = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
BAD_TEXT = b"caf\xe9".decode(errors="surrogateescape")


def encode(path, codec="libx264", *, options=None, size=(64, 48), metadata=(), **settings):
    """A short video whose encoder is given `settings` as attributes."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options or {}, width=size[0], height=size[1])
        stream.metadata.update(metadata)
        for name, value in settings.items():
            setattr(stream.codec_context, name, value)
        for pixels in moving_frames(4, *size):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels))))
        container.mux(stream.encode())
    return path


def first_frame(path):
    with open_video(path) as container:
        return next(container.decode(video=0))


def side_data(path):
    return {kind.name: bytes(data) for kind, data in first_frame(path).side_data.items()}


def chapters(path):
    with open_video(path) as container:
        listed = container.chapters()
    return [
        (*(round(each[end] * each["time_base"] * 1000) for end in ("start", "end")), each["metadata"]["title"])
        for each in listed
    ]


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    """Four seconds with sound, subtitles, chapters, a font, a cover and tags."""
    folder = tmp_path_factory.mktemp("rich")
    plain = write_video(folder / "plain.mkv", moving_frames(100), codec="libx264", options={"g": "10"}, sound="aac")
    (folder / "cues.srt").write_text(
        "1\n00:00:00,500 --> 00:00:02,500\nHello\n\n2\n00:00:02,800 --> 00:00:03,900\nBye\n"
    )
    cover = io.BytesIO()
    PIL.Image.new("RGB", (16, 16), "red").save(cover, "JPEG")
    with open_container(str(folder / "rich.mkv"), "w") as out:
        sources = [*av.open(str(plain)).streams, av.open(str(folder / "cues.srt")).streams[0]]
        copies = {source: out.add_stream_from_template(source, opaque=True) for source in sources}
        copies[sources[1]].metadata["language"] = "fra"
        copies[sources[2]].disposition = av.stream.Disposition.forced
        out.add_attachment("font.ttf", "font/ttf", b"not really a font")
        out.add_attachment("cover.jpg", "image/jpeg", cover.getvalue())
        out.metadata.update(title="Été", comment=BAD_TEXT, REEL="7", timecode="01:00:00:00")
        out.set_chapters(
            [
                {"id": i + 1, "start": a, "end": b, "time_base": MILLISECOND, "metadata": {"title": t}}
                for i, (a, b, t) in enumerate(CHAPTERS)
            ]
        )
        packets = [each for one in (sources[0], sources[2]) for each in one.container.demux() if each.size]
        for packet in sorted(packets, key=lambda each: (each.dts or 0) * each.time_base):
            packet.stream = copies[packet.stream]
            out.mux(packet)
    return folder / "rich.mkv"


def test_all_tracks_chapters_and_tags_are_copied(rich, tmp_path):
    target = tmp_path / "out.mkv"
    assert not copy(rich, target, edit=paint).messages
    for kind in ("audio", "subtitles"):
        assert read_packets(target, kind) == read_packets(rich, kind)
    assert chapters(target) == CHAPTERS
    with open_video(rich) as before, open_video(target) as after:
        assert after.metadata == before.metadata and after.metadata["COMMENT"] == BAD_TEXT
        tracks = [[(s.type, s.language, s.disposition) for s in each.streams] for each in (before, after)]
        assert tracks[0] == tracks[1]
        assert after.streams.attachments[0].data == b"not really a font"


def test_what_mp4_cannot_hold_is_named_and_the_rest_survives_a_second_copy(rich, tmp_path):
    warnings = copy(rich, tmp_path / "a.mp4")
    assert "subtitle, subrip" in warnings and "attachment" in warnings and "REEL" in warnings
    assert not copy(tmp_path / "a.mp4", tmp_path / "b.mp4").messages
    assert [title for *_, title in chapters(tmp_path / "b.mp4")] == ["One", "Two", "Three"]
    with open_video(tmp_path / "b.mp4") as result:
        assert result.streams.video[0].metadata["timecode"] == "01:00:00:00"
        assert result.streams.video[1].disposition & av.stream.Disposition.attached_pic
        assert result.metadata["title"] == "Été"


def test_custom_tags_are_kept_in_mov(rich, tmp_path):
    copy(rich, tmp_path / "a.mov")
    assert open_video(tmp_path / "a.mov").metadata["REEL"] == "7"


def test_a_range_cuts_chapters_subtitles_and_timecode(rich, tmp_path):
    copy(rich, tmp_path / "out.mkv", first=50, stop=75)
    origin = round(first_frame(rich).time * 1000) + 2000
    assert chapters(tmp_path / "out.mkv") == [(0, 2500 - origin, "Two"), (2500 - origin, 1000, "Three")]
    cues = read_packets(tmp_path / "out.mkv", "subtitles")
    assert [text for _, text in cues] == [b"Hello", b"Bye"] and cues[0][0] == 0
    assert open_video(tmp_path / "out.mkv").metadata["TIMECODE"] == "01:00:02:00"


def test_sound_that_does_not_fit_is_refused_unless_the_format_is_silent(rich, tmp_path):
    with pytest.raises(OutputError, match=r"cannot hold the sound of track 1 \(audio, aac, fra\)"):
        copy(rich, tmp_path / "out.webm")
    assert not list(tmp_path.iterdir())
    for name in ("out.y4m", "frames"):
        warnings = copy(rich, tmp_path / name, stop=2)
        assert "audio, aac" in warnings and "chapters" in warnings


@pytest.mark.parametrize(
    ("source", "target"), [("ts", "mp4"), ("ts", "mkv"), ("mp4", "ts"), ("mkv", "mov"), ("mp4", "flv")]
)
def test_sound_stays_in_step_between_containers(tmp_path, source, target):
    source = write_video(tmp_path / f"in.{source}", moving_frames(30), codec="libx264", options={}, sound="aac")
    copy(source, tmp_path / f"out.{target}")

    def heard(path):
        """The last sample's time after the first frame, and the samples before it."""
        frames = list(open_video(path).decode(audio=0))
        return frames[-1].time - first_frame(path).time, frames[-2].to_ndarray()

    (before, samples), (after, copied) = heard(source), heard(tmp_path / f"out.{target}")
    assert after == pytest.approx(before, abs=0.002) and np.allclose(samples, copied, atol=0.02)


def test_sound_after_the_last_frame_is_kept(tmp_path):
    source = write_video(tmp_path / "long.mkv", moving_frames(2), times=[0, 9000], sound="flac")
    with open_video(source) as long, av.open(str(tmp_path / "in.mkv"), "w") as short:
        streams = [short.add_stream_from_template(stream, opaque=True) for stream in long.streams]
        for packet in long.demux():
            if packet.size and (packet.stream_index or not packet.pts):
                packet.stream = streams[packet.stream_index]
                short.mux(packet)
    copy(tmp_path / "in.mkv", tmp_path / "out.mkv")
    assert read_packets(tmp_path / "out.mkv") == read_packets(source)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_orientation_is_read_as_a_player_applies_it_and_kept(tmp_path, turns, mirrored):
    with av.open(str(tmp_path / "in.mp4"), "w") as container:
        stream = container.add_stream("libx264", 25, width=64, height=48)
        stream.set_display_rotation(90 * turns, hflip=mirrored)
        container.mux(stream.encode(av.VideoFrame(64, 48)) + stream.encode())
    copy(tmp_path / "in.mp4", tmp_path / "out.mov")
    orientation = open_clip(tmp_path / "out.mov", listener=Warnings()).info.orientation
    assert orientation == Orientation(turns, mirrored) == from_matrix(to_matrix(orientation))
    assert ("rotation" in copy(tmp_path / "in.mp4", tmp_path / "out.ts")) == (orientation != Orientation())


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.mp4", "h264"), ("a.mkv", "ffv1"), ("a.webm", "vp9"), ("a.mov", "prores"), ("a.ts", "h264")],
)
def test_pixel_aspect_is_kept(tmp_path, name, codec):
    """WebM states a display size in whole pixels."""
    source = encode(tmp_path / "in.mp4", sample_aspect_ratio=Fraction(16, 11))
    assert "aspect" not in copy(source, tmp_path / name, codec=codec)
    with open_video(tmp_path / name) as result:
        assert result.streams.video[0].sample_aspect_ratio == (Fraction(93, 64) if codec == "vp9" else Fraction(16, 11))
    assert len(pictures(tmp_path / name)) == 4


def test_stating_the_aspect_leaves_matroska_whole(rich, tmp_path):
    with open_video(rich) as source, av.open(str(tmp_path / "a.mkv"), "w") as out:
        streams = [out.add_stream_from_template(stream, opaque=True) for stream in list(source.streams)[:2]]
        for packet in source.demux(*list(source.streams)[:2]):
            if packet.size:
                packet.stream = streams[packet.stream_index]
                out.mux(packet)
    shape = SimpleNamespace(width=64, height=48, pixel_aspect=Fraction(2))
    assert not list(matroska.amend(tmp_path / "a.mkv", shape, False, matroska.Extras(), {}))
    assert open_video(tmp_path / "a.mkv").streams[0].sample_aspect_ratio == 2
    assert same(pictures(tmp_path / "a.mkv", 55, 57), pictures(rich, 55, 57))
    assert not copy(tmp_path / "a.mkv", tmp_path / "b.mkv").losses


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", None), ("a.mkv", "ffv1"), ("a.mp4", "hevc"), ("a.webm", "vp9")])
def test_colour_tags_and_full_range_samples_are_kept(tmp_path, name, codec):
    tags = {"color_range": 2, "color_primaries": 9, "color_trc": 18, "colorspace": 9}
    source = encode(tmp_path / "in.mp4", options={"chroma_sample_location": "topleft"}, **tags)
    copy(source, tmp_path / name, codec=codec, lossless=True)
    assert {tag: getattr(first_frame(tmp_path / name), tag) for tag in tags} == tags
    assert ffmpeg_log.chroma_location(open_video(tmp_path / name).streams.video[0]) == "topleft"
    assert same(pictures(source), pictures(tmp_path / name))


@pytest.mark.parametrize("name", ["a.mp4", "a.mov"])
def test_a_timecode_track_does_not_hide_the_properties_of_the_picture(tmp_path, name):
    source, target = tmp_path / name, (tmp_path / name).with_stem("out")
    encode(source, options={"chroma_sample_location": "topleft"}, metadata={"timecode": "01:00:00:00"})
    assert not copy(source, target).messages
    with open_video(target) as result:
        assert ffmpeg_log.chroma_location(result.streams.video[0]) == "topleft"
        assert [each.metadata["timecode"] for each in result.streams] == ["01:00:00:00"] * 2


def test_nonsense_colour_tags_are_ordinary(tmp_path):
    source = encode(tmp_path / "in.mp4", colorspace=3, color_trc=3, color_primaries=3)
    for name in ("out.mp4", "out.gif", "frames"):
        copy(source, tmp_path / name)
        assert len(pictures(tmp_path / name)) == 4


@pytest.mark.parametrize("codec", [None, "h264", "av1"])
def test_hdr10_metadata_is_kept(tmp_path, codec):
    options = {"x265-params": f"log-level=none:master-display={MASTERING}:max-cll=1000,400"}
    source = encode(tmp_path / "in.mp4", "libx265", options=options, pix_fmt="yuv420p10le", size=(96, 64))
    assert not copy(source, tmp_path / "out.mp4", codec=codec).messages

    def hdr(path):
        data = side_data(path)
        numbers = np.array(struct.unpack_from("20i", data["MASTERING_DISPLAY_METADATA"]))
        return [*numbers[::2] / numbers[1::2], *struct.unpack("2I", data["CONTENT_LIGHT_LEVEL"])]

    assert hdr(tmp_path / "out.mp4") == pytest.approx(hdr(source), abs=1e-4)
    assert "HDR10" in copy(source, tmp_path / "out.mov", codec="prores")


@pytest.mark.parametrize(("codec", "name"), [("libx264", "a.mkv"), ("ffv1", "a.mkv"), ("libvpx-vp9", "a.webm")])
def test_the_3d_layout_in_a_track_header_is_kept(tmp_path, codec, name):
    encode(tmp_path / name, codec, metadata={"stereo_mode": "left_right"})
    target = (tmp_path / name).with_stem("out")
    assert not copy(tmp_path / name, target, lossless=True).messages
    assert "side by side" in ffmpeg_log.side_data(open_video(target).streams.video[0])
    assert same(pictures(tmp_path / name), pictures(target))


@pytest.mark.parametrize("top_first", [True, False])
@pytest.mark.parametrize(
    ("name", "codec"), [("a.ts", "h264"), ("a.ts", "mpeg2video"), ("a.mov", "prores"), ("a.mkv", "ffv1")]
)
def test_field_order_is_kept(tmp_path, name, codec, top_first):
    source = tmp_path / "in.y4m"
    write_video(source, moving_frames(4, 64, 64), codec="rawvideo")
    source.write_bytes(source.read_bytes().replace(b" Ip ", b" It " if top_first else b" Ib ", 1))
    copy(source, tmp_path / name, codec=codec)
    assert all(frame.interlaced for frame in open_clip(tmp_path / name, listener=Warnings()).frames())
    graph = av.filter.Graph()
    frame = first_frame(tmp_path / name)
    ends = graph.add_buffer(width=64, height=64, format=frame.format, time_base=MILLISECOND), graph.add("buffersink")
    graph.link_nodes(ends[0], graph.add("separatefields"), ends[1]).configure()
    graph.push(frame)
    earlier = graph.pull()
    row = bytes(frame.planes[0])[0 if top_first else frame.planes[0].line_size :][:64]
    assert bytes(earlier.planes[0])[:64] == row


def test_closed_captions_are_kept_or_reported(tmp_path):
    source = encode(tmp_path / "in.m2v", "mpeg2video")
    caption = b"\0\0\1\xb2GA94\x03\x41\xff\xfcHi\xff"
    source.write_bytes(source.read_bytes().replace(b"\0\0\1\1", caption + b"\0\0\1\1"))
    assert not copy(source, tmp_path / "out.ts", codec="h264").messages
    assert side_data(tmp_path / "out.ts")["A53_CC"] == b"\xfcHi"
    assert "closed captions" in copy(source, tmp_path / "out.webm")


def test_transparency_survives_in_webm(tmp_path):
    frames = [np.dstack([frame, frame[..., 0]]) for frame in moving_frames(3)]
    source = write_video(tmp_path / "in.webm", frames, codec="libvpx-vp9", pix_fmt="yuva420p")
    copy(source, tmp_path / "out.webm")
    assert np.abs(pictures(tmp_path / "out.webm")[2][3].astype(int) - frames[2][..., 3]).mean() < 4
    assert read_video(tmp_path / "out.webm").shape == (3, 48, 64, 3)
