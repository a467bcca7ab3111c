"""Signals, pipes, refusals and secrets, through the command line."""

import json
import logging
import signal
import socket
import subprocess
import sys
import traceback
from contextlib import contextmanager

import pytest
from support.streams import (
    BOX,
    HOST,
    PATIENCE,
    QUICK,
    Result,
    feed,
    free_port,
    in_background,
    send_udp,
    wait_until,
    web_server,
)

import vidinpaint
from vidinpaint.job.address import Address, safe_name, without_secrets
from vidinpaint.media.stream.protocols import _is_built_in

FLAGS = ["--box", BOX, "--method", "telea"]


@contextmanager
def running(*arguments, **pipes):
    command = [sys.executable, "-m", "vidinpaint", "remove", *map(str, arguments), *FLAGS]
    with subprocess.Popen(command, stderr=subprocess.PIPE, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_finished_recording(tmp_path, stop):
    port, masks = free_port(socket.SOCK_DGRAM), tmp_path / "masks"
    files = ["-o", tmp_path / "out.mp4", "--report", tmp_path / "report.json", "--save-masks", masks]
    with running(f"udp://{HOST}:{port}", *files, "--live", "--timeout", 600) as process:
        send_udp(port, feed(75))
        wait_until((masks / "000040.png").exists)
        process.send_signal(stop)
        process.send_signal(stop)  # as `timeout` does
        assert process.wait(PATIENCE) == 0
        assert b"looking 3 frames ahead. The delay is about 240 ms." in process.stderr.read()
    result, report = Result(tmp_path / "out.mp4"), json.loads((tmp_path / "report.json").read_text())
    assert (len(result.times), result.marked, result.tracks) == (report["frames"], 0, ["video", "audio"])
    assert report["frames"] > 40
    assert sorted(each.name for each in tmp_path.iterdir()) == ["masks", "out.mp4", "report.json"]


def test_a_signal_before_any_picture_leaves_nothing(tmp_path):
    with running(f"tcp://{HOST}:{free_port()}?listen", "-o", tmp_path / "out.mp4", "--timeout", "inf") as process:
        assert process.stderr.readline().startswith(b"Waiting for")
        process.terminate()
        assert process.wait(PATIENCE) == 130
    assert not list(tmp_path.iterdir())


def test_frames_leave_a_pipe_while_its_input_is_still_open():
    flags = ["--format", "nut", "--live", "--lookahead", 0, "--timeout", 600]
    with running("-", "-o", "-", *flags, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        early = in_background(process.stdout.read, 3000)
        process.stdin.write(feed())
        process.stdin.flush()
        head = early.result(PATIENCE)
        process.stdin.close()
        result = Result(head + process.stdout.read())
        assert process.wait(PATIENCE) == 0
    assert (result.marked, len(result.beeps)) == (0, 2)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("format", ["mkv", "mp4", "flv"])
def test_broadcast_sound_goes_into_any_piped_container(tmp_path, capsysbinary, format, live):
    (tmp_path / "in.ts").write_bytes(feed(12))
    vidinpaint.remove(tmp_path / "in.ts", "-", format=format, live=live, on_warning=len, **QUICK)
    assert len(Result(capsysbinary.readouterr().out).beeps) == 1


def test_options_that_a_muxer_has_no_use_for_are_not_reported():
    with running("-", "-o", "-", "--format", "mkv", "--live", stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        output, said = process.communicate(feed(), PATIENCE)
    assert process.returncode == 0 and output and b"did not use" not in said


def test_a_silent_pipe_is_given_up(tmp_path):
    with running("-", "-o", tmp_path / "out.mkv", "--timeout", 1, stdin=subprocess.PIPE) as process:
        process.stdin.write(feed())
        process.stdin.flush()
        assert process.wait(PATIENCE) == 3
        assert b"No picture came from 'standard input' for 1 s" in process.stderr.read()
    assert len(Result(tmp_path / "out.mkv").times) == 50


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("remove ftp://ann:SECRET@HERE/a.ts -o out.ts", "Cannot open ftp URLs"),
        ("remove rtsp://ann:SECRET/x@HERE/a -o out.ts", "percent-encoded"),
        ("remove udp://127.0.0.1 -o out.ts", "give HOST:PORT"),
        ("remove tcp://HERE -o out.ts --timeout 0", "inf to wait for ever"),
        ("remove tcp://HERE -o out.ts --timeout nan", "inf to wait for ever"),
        ("remove tcp://HERE -o out.ts --trim 1-2", "leave out --trim"),
        ("remove tcp://HERE -o out.ts --resume", "leave out --resume"),
        ("remove tcp://HERE -o out.ts --track 1,1,9,9@0", "goes backwards too"),
        ("remove tcp://HERE -o frames/", "name a video"),
        ("remove tcp://HERE -o rtmp://HERE/app/SECRET?listen", "Only a tcp output can listen"),
        ("remove tcp://HERE rtmp://HERE/app/SECRET -o out.ts", "extra argument"),
        ("preview rtsp://ann:SECRET@HERE/a -o out.png", "is a URL"),
    ],
)
def test_refusals_are_one_line_without_secrets(cli, tmp_path, arguments, words):
    status, errors = cli(*arguments.replace("HERE", f"{HOST}:{free_port()}").split(), *FLAGS)
    assert (status, errors.count("\n")) == (2, 1)
    assert words in errors
    assert "SECRET" not in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(_is_built_in("srt"), reason="this PyAV has SRT")
def test_a_missing_protocol_is_refused_before_anything_connects(cli):
    here = f"{HOST}:{free_port()}"
    status, errors = cli("remove", f"tcp://{here}", "-o", f"srt://{here}?passphrase=SECRET", *FLAGS)
    assert (status, errors) == (
        2,
        "Error: This build of PyAV lacks SRT: let ffmpeg speak it, and join the two by a pipe.\n",
    )


@pytest.mark.parametrize("side", ["source", "target"])
@pytest.mark.parametrize(
    "rest", ["http/a.m3u8?token=SECRET", "rtsp/SECRET", "rtmp/app/SECRET", "tcp?passphrase=SECRET"]
)
def test_secrets_reach_no_log_and_no_traceback(tmp_path, caplog, capfd, side, rest):
    caplog.set_level(logging.DEBUG)
    (tmp_path / "in.ts").write_bytes(feed(12))
    scheme = rest[:4].rstrip("?")
    with web_server(lambda _: 404) as server:
        place = server.partition("//")[2] if (scheme, side) == ("http", "source") else f"{HOST}:{free_port()}"
        ends = {"source": tmp_path / "in.ts", "target": tmp_path / "out.ts"}
        ends[side] = f"{scheme}://ann:SECRET@{place}{rest.removeprefix(scheme)}"
        with pytest.raises(vidinpaint.VidinpaintError) as caught:
            vidinpaint.remove(**ends, timeout=0.2, **QUICK)
    told = "".join(traceback.format_exception(caught.value)) + caplog.text + "".join(capfd.readouterr())
    assert place in told
    assert "SECRET" not in told


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("udp://239.0.0.1:5000?fifo_size=9", "udp://239.0.0.1:5000"),
        ("rtsp://ann:p@ss@[::1]:554/door", "rtsp://[::1]:554/..."),
        ("rtmp://host/live/key", "rtmp://host/..."),
        ("rtmp:/host/live/key", "rtmp://host/..."),
        ("http://ann:123/45@host/", "http://..."),
        ("http://host/a?token=b@c", "http://..."),
        ("http://ann:word", "http://..."),
        ("C:/films/a:b.mp4", "C:/films/a:b.mp4"),
    ],
)
def test_safe_names(url, name):
    assert safe_name(url) == name
    assert without_secrets(f"Not '{name}', nor {name}.") == f"Not '{name}', nor {name}."


def test_listen_is_taken_off_a_url_that_would_pass_it_on():
    assert Address.parse("rtmp://host/live/key?listen").url == "rtmp://host/live/key"
    assert not Address.parse("tcp://host:1?listen=0").listens
