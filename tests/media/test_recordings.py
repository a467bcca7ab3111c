"""Broadcasts, discs and cameras: all is kept, or its loss is told."""

import json
import re
import struct

import av
import pytest
from support.clips import open_video

from vidinpaint.media import ffmpeg_log
from vidinpaint.media.video import structure
from vidinpaint.media.video.muxer import Muxer

H264 = "-c:v libx264 -preset ultrafast -pix_fmt yuv420p"


def picture(seconds, size="128x96", rate=25):
    return f"-f lavfi -i testsrc2=s={size}:r={rate}:d={seconds}"


def sound(seconds, more=""):
    return f"-f lavfi -i sine=r=48000:d={seconds}{more}"


@pytest.fixture
def fix(cli):
    def run(source, target, *flags):
        status, errors = cli("remove", source, "-o", target, "--box", "9,9,20,20", "--method", "telea", "-q", *flags)
        assert status == 0, errors
        return errors

    return run


@pytest.fixture
def joined(ffmpeg, tmp_path):
    """in.ts, from parts that each last `seconds`."""

    def make(*parts, seconds=1):
        data = (ffmpeg(f"{part} -output_ts_offset {seconds * number} -f mpegts -") for number, part in enumerate(parts))
        (tmp_path / "in.ts").write_bytes(b"".join(data))

    return make


def decoded(path, kind):
    """For each track of a kind, its frames."""
    with av.open(str(path), container_options={"scan_all_pmts": "1", "analyzeduration": "99M"}) as container:
        frames = {stream.index: [] for stream in container.streams if stream.type == kind}
        for packet in container.demux(*(container.streams[index] for index in frames)):
            frames[packet.stream.index] += packet.decode()
    return list(frames.values())


@pytest.mark.parametrize(("target", "flags"), [("out.ts", []), ("out.mkv", []), ("out.mkv", ["--chunk-frames", "30"])])
def test_sound_that_begins_late_is_copied(fix, joined, target, flags):
    start = f"{picture(9, rate=5)} {sound(9)}"
    joined(f"{start} {H264} -c:a ac3", f"{start} {sound(2)} -map 0 -map 1 -map 2 {H264} -c:a ac3", seconds=9)
    assert not fix("in.ts", target, *flags)
    assert list(map(len, decoded(target, "audio"))) == list(map(len, decoded("in.ts", "audio")))
    assert len(decoded(target, "audio")) == 2


def test_the_picture_is_repaired_after_a_change_of_pid(fix, joined, tmp_path):
    part = f"{picture(1)} {sound(1)} {H264} -c:a mp2"
    joined(part, f"{part} -streamid 0:400 -streamid 1:401")
    fix("in.ts", "out.ts", "--report", "r.json")
    assert json.loads((tmp_path / "r.json").read_text())["frames_changed"] == 50
    assert [len(each) > 80 for each in decoded("out.ts", "audio")] == [True]


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "20"]])
@pytest.mark.parametrize("codec", [H264, "-c:v mpeg2video -q 3"])
def test_a_change_of_aspect_is_carried_through_a_transport_stream(fix, joined, codec, flags):
    joined(f"{picture(1)} {codec} -aspect 4:3", f"{picture(1)} {codec} -aspect 16:9")
    assert not fix("in.ts", "out.ts", *flags)
    with open_video("out.ts") as container:
        context = container.streams.video[0].codec_context
        if context.name == "mpeg2video":  # or it would drop the frame before the change
            context.options = {"flags": "low_delay"}
        shapes = [
            (index, context.sample_aspect_ratio)
            for index, frame in enumerate(container.decode(video=0))
            if frame.key_frame
        ]
    assert all(float(aspect) == pytest.approx(1 if index < 25 else 4 / 3) for index, aspect in shapes)
    assert 25 in dict(shapes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("-aspect 16:9", "aspect"),
        ("-pix_fmt yuv420p10le", "depth"),
        ("-color_trc smpte2084", "colour"),
        ("-flags +ildct", "interlacing"),
    ],
)
def test_a_change_that_cannot_be_followed_is_told_with_its_frame(fix, joined, tmp_path, change, words):
    joined(f"{picture(1)} {H264}", f"{picture(1)} {H264} {change}")
    assert re.search(f"{words}.*--trim 25f-", fix("in.ts", "out.mkv", "--report", "r.json"))
    assert json.loads((tmp_path / "r.json").read_text())["not_followed"][0]["frame"] == 25
    assert not fix("in.ts", "part.mkv", "--trim", "25f-")


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "10"]])
def test_the_part_after_a_change_of_size_can_be_repaired(fix, joined, flags):
    joined(f"{picture(1)} {H264}", f"{picture(1, '96x64')} {H264}")
    fix("in.ts", "out.ts", "--trim", "25f-", *flags)
    assert [frame.width for frame in decoded("out.ts", "video")[0]] == [96] * 25


def test_aac_that_changes_its_layout_still_decodes(fix, joined):
    joined(*(f"{picture(1)} {sound(1)} {H264} -c:a aac -ac {count}" for count in (2, 6, 2)))
    assert "changes its layout" in fix("in.ts", "out.mkv")
    before, after = ([frame.layout.nb_channels for frame in decoded(name, "audio")[0]] for name in ("in.ts", "out.mkv"))
    assert after == before


@pytest.mark.parametrize("target", ["out.mp4", "out.mkv"])
def test_aac_with_a_program_config_element_keeps_its_layout(fix, ffmpeg, target):
    ffmpeg(f"{picture(1)} {sound(1, ',aformat=channel_layouts=5.1(side)')} {H264} -c:a aac in.ts")
    fix("in.ts", target)
    assert {frame.layout.nb_channels for frame in decoded(target, "audio")[0]} == {6}


@pytest.mark.parametrize("target", ["out.m2ts", "out.mkv", "out.mov"])
@pytest.mark.parametrize("depth", ["s16", "s32"])
def test_blu_ray_lpcm_keeps_its_samples(fix, ffmpeg, tmp_path, target, depth):
    ffmpeg(f"{picture(1)} {sound(1)} {H264} -c:a pcm_bluray -sample_fmt {depth} -ac 2 in.m2ts")
    assert ("plain PCM" in fix("in.m2ts", target)) == (target != "out.m2ts")
    assert ffmpeg(f"-i {target} -f s32le -") == ffmpeg("-i in.m2ts -f s32le -")
    assert structure.has_timestamped_packets(tmp_path / target) == (target == "out.m2ts")


def test_an_avi_states_the_length_of_its_mp3(fix, ffmpeg, tmp_path):
    ffmpeg(f"{picture(2)} {sound(2)} -c:v mpeg4 -c:a mp3 in.avi")
    fix("in.avi", "out.avi")
    data = (tmp_path / "out.avi").read_bytes()
    scale, rate, _, length = struct.unpack_from("<4I", data, data.index(b"auds") + 20)
    assert length * scale / rate == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("flag", ["-movflags +faststart", ""])
def test_an_mp4s_index_stays_where_it_was(fix, ffmpeg, tmp_path, flag):
    ffmpeg(f"{picture(1)} {H264} {flag} in.mp4")
    fix("in.mp4", "out.mp4")
    assert structure.has_index_first(tmp_path / "out.mp4") == bool(flag)


def test_a_transport_stream_keeps_its_program_and_pids_or_says_so(fix, ffmpeg):
    ffmpeg(f"{picture(1)} {H264} -mpegts_service_id 77 -streamid 0:500 one.ts")
    assert not fix("one.ts", "out.ts")
    with open_video("out.ts") as container:
        assert (list(ffmpeg_log.programs(container)), container.streams[0].id) == (["77"], 500)
    ffmpeg(f"{picture(1)} -map 0 -map 0 {H264} -program program_num=1:st=0 -program program_num=2:st=1 two.ts")
    assert "programs 1, 2" in fix("two.ts", "both.ts")


def test_a_dvd_stays_within_its_rate(fix, ffmpeg, tmp_path):
    ffmpeg(f"{picture(1, '720x576')},noise=alls=14:allf=t {sound(1)} -target pal-dvd in.vob")
    fix("in.vob", "out.vob")
    assert 8 * (tmp_path / "out.vob").stat().st_size < 10_080_000


def test_flagged_pulldown_gives_the_films_own_rate(fix, ffmpeg, tmp_path):
    data = bytearray(ffmpeg(f"{picture(1, rate='24000/1001')} -c:v mpeg2video -bf 0 -f mpeg2video -"))
    flags = iter([0x82, 0x00, 0x02, 0x80] * 6)  # top field first; repeat first field
    for at in [match.end() for match in re.finditer(b"\0\0\1[\xb3\xb5]", data)]:
        if data[at - 1] == 0xB3:
            data[at + 3] = data[at + 3] & 0xF0 | 4  # 29.97
        elif data[at] >> 4 == 1:
            data[at + 1] &= ~8  # not a progressive sequence
        elif data[at] >> 4 == 8:
            data[at + 3] = data[at + 3] & ~0x82 | next(flags)
    (tmp_path / "in.m2v").write_bytes(data)
    ffmpeg("-fflags +genpts -i in.m2v -c copy in.ts")
    assert "pulldown" in fix("in.ts", "out.ts")
    with open_video("out.ts") as container:
        assert float(container.streams[0].codec_context.framerate) == pytest.approx(24000 / 1001)


def test_a_broadcasts_clock_starts_at_zero_elsewhere(fix, ffmpeg):
    ffmpeg(f"{picture(1)} {sound(1)} {H264} -c:a mp2 -output_ts_offset 40000 in.ts")
    fix("in.ts", "out.mkv")
    with open_video("out.mkv") as container:
        assert container.duration / av.time_base < 1.2
    assert len(decoded("out.mkv", "audio")[0]) == len(decoded("in.ts", "audio")[0])


def test_webm_states_its_display_size_in_pixels(fix, ffmpeg, tmp_path):
    ffmpeg(f"{picture(0.2)} -vf setdar=2 -pix_fmt yuv420p -cpu-used 8 in.webm")
    fix("in.webm", "out.webm")
    assert b"\x54\xb0\x81\xc0\x54\xba\x81\x60\x54\xb2\x81\0" in (tmp_path / "out.webm").read_bytes()


def test_a_cameras_data_track_and_recording_date_are_not_lost_silently(fix, ffmpeg, tmp_path):
    (tmp_path / "a.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\nxxxxxxxxxxxQQQQQxx\n")
    ffmpeg(f"{picture(1)} -i a.srt {H264} -c:s mov_text text.mp4")
    data = (tmp_path / "text.mp4").read_bytes().replace(b"tx3g", b"rtmd").replace(b"sbtl", b"meta")
    (tmp_path / "in.mp4").write_bytes(data.replace(b"QQQQQ", b"\1\2\3\0\4"))
    assert "lack track 1" in fix("in.mp4", "out.mp4")
    ffmpeg(f"{picture(0.2, '720x576')} {sound(0.2)} -target pal-dv -metadata creation_time=2004-05-06T07:08:09Z in.dv")
    assert "recording date" in fix("in.dv", "out.dv")


def test_reversibility_data_is_dropped_with_a_word(fix, ffmpeg, tmp_path):
    (tmp_path / "RAWcooked_reversibility_data").write_bytes(b"old")
    ffmpeg(f"{picture(0.2)} -c:v ffv1 -attach RAWcooked_reversibility_data -metadata:s:t mimetype=a/b in.mkv")
    assert "RAWcooked" in fix("in.mkv", "out.mkv")
    assert b"RAWcooked" not in (tmp_path / "out.mkv").read_bytes()


def identity_rpu():
    """A Dolby Vision message of profile 8 that changes nothing, as a NAL unit."""

    def ue(value):
        return format(value + 1, "b").zfill(2 * (value + 1).bit_length() - 1)

    bits = f"{2:06b}{18:011b}{1:04b}{0:04b}1000{ue(23)}010{ue(2)}{ue(2)}{ue(4)}000001"
    bits += "00111" + f"1{0:010b}{1023:010b}" * 3 + "11" + f"1101{0:023b}{ue(1)}{0:023b}" * 3
    bits += "0" * (-len(bits) % 8)
    body, crc = int(bits, 2).to_bytes(len(bits) // 8), 0xFFFFFFFF
    for byte in body:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 ^ 0x04C11DB7 * (crc >> 31)) & 0xFFFFFFFF
    return b"\0\0\0\1\x7c\1" + re.sub(rb"\0\0(?=[\0-\3])", b"\0\0\3", b"\x19" + body + crc.to_bytes(4) + b"\x80")


@pytest.mark.parametrize(("target", "flags"), [("out.mkv", []), ("out.mp4", []), ("out.mp4", ["--chunk-frames", "2"])])
def test_dolby_vision_profile_8_is_kept(fix, ffmpeg, tmp_path, target, flags):
    colour = "-pix_fmt yuv420p10le -color_primaries bt2020 -color_trc arib-std-b67 -colorspace bt2020nc"
    ffmpeg(f"{picture(0.2)} {colour} -c:v libx265 -x265-params log-level=none:bframes=0 plain.hevc")
    with open_video("plain.hevc") as container:
        (tmp_path / "a.hevc").write_bytes(
            b"".join(bytes(each) + identity_rpu() for each in container.demux() if each.size)
        )
    ffmpeg("-r 25 -i a.hevc -c copy in.mp4")
    assert not fix("in.mp4", target, *flags)
    assert [frame.side_data.get("DOVI_METADATA") is not None for frame in decoded(target, "video")[0]] == [True] * 5
    assert b"dvvC" in (tmp_path / target).read_bytes()


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "5"]])
def test_a_loss_that_nobody_foresaw_is_reported(fix, ffmpeg, monkeypatch, flags):
    ffmpeg(f"{picture(1)} {sound(1)} {H264} -c:a aac in.mkv")
    mux = Muxer.mux

    def lose_later_sound(self, packet):
        is_lost = packet.stream.type == "audio" and packet.pts * packet.time_base > 0.5
        self.written[packet.stream_index].add(packet) if is_lost else mux(self, packet)

    monkeypatch.setattr(Muxer, "mux", lose_later_sound)
    assert "differs from what was read: a sound track" in fix("in.mkv", "out.mkv", *flags)
