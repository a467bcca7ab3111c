"""Receivers that are late, go away, or speak another protocol."""

import shutil
import socket
import subprocess
import time

import numpy as np
import pytest
from support.streams import (
    HOST,
    PATIENCE,
    QUICK,
    Result,
    feed,
    free_port,
    in_background,
    read_all,
    tcp_server,
    wait_until,
    web_server,
)

import vidinpaint
from vidinpaint.errors import OutputError

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg plays the other side")


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in.ts").write_bytes(feed(35))
    return tmp_path / "in.ts"


def send(source, target, **settings):
    return vidinpaint.remove(source, target, live=True, on_warning=lambda _: None, **QUICK | settings)


def assert_whole(result, report):
    assert (len(result.times) + report.frames_dropped, result.marked) == (35, 0)
    assert result.is_in_sync(2) or report.frames_dropped


def test_a_file_goes_out_over_udp_at_its_own_speed(source):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind((HOST, 0))
        receiver.settimeout(0.2)
        run, datagrams = in_background(send, source, f"udp://{HOST}:{receiver.getsockname()[1]}"), []
        while True:
            was_over = run.done()
            try:
                datagrams.append(receiver.recv(65536))
            except TimeoutError:
                if was_over:
                    break
    assert run.result().seconds > 1.2
    assert all(len(each) % 188 == 0 and len(each) <= 1316 for each in datagrams)
    assert_whole(Result(b"".join(datagrams)), run.result())


def test_a_receiver_that_drops_gets_a_fresh_stream(tmp_path):
    (tmp_path / "in.ts").write_bytes(feed(50))
    received = []
    with tcp_server(lambda client: client.recv(1), lambda client: received.append(read_all(client))) as url:
        report = send(tmp_path / "in.ts", url, format="flv")
        wait_until(lambda: received)
    result = Result(received[0])
    assert (result.tracks, result.marked) == (["video", "audio"], 0)
    assert 0 < len(result.times) < 50
    assert any("Lost 'tcp://" in each for each in report.warnings)


def test_it_waits_for_a_client(source):
    port = free_port()
    run = in_background(send, source, f"tcp://{HOST}:{port}?listen", format="mkv")
    while (client := socket.socket()).connect_ex((HOST, port)) and not run.done():
        client.close()
        time.sleep(0.3)
    with client:
        assert_whole(Result(read_all(client)), run.result(PATIENCE))


def test_it_gives_up_on_a_receiver_that_never_comes(source):
    with pytest.raises(OutputError, match=r"Nothing took the stream at .* \(Connection refused\)"):
        send(source, f"tcp://{HOST}:{free_port()}", timeout=0.3)


def test_it_gives_up_on_a_receiver_that_keeps_hanging_up(tmp_path):
    (tmp_path / "in.ts").write_bytes(feed(150))
    with tcp_server(*[lambda client: None] * 99) as url, pytest.raises(OutputError, match="Nothing took the stream"):
        send(tmp_path / "in.ts", url, timeout=0.5)


@pytest.mark.parametrize("name", ["feed", "live.m3u8"])
def test_it_uploads_over_http(source, name):
    uploads = {}
    with web_server(lambda request: uploads.update({request.path: request.body}) or 200) as url:
        report = send(source, f"{url}/{name}")
        video = "/feed" if name == "feed" else "/live0.ts"
        wait_until(lambda: {f"/{name}", video} <= set(uploads))
    assert_whole(Result(uploads[video]), report)


def test_it_writes_a_playlist_and_does_not_replace_one(source, tmp_path):
    report = send(source, tmp_path / "live.m3u8")
    assert_whole(Result(tmp_path / "live.m3u8"), report)
    (tmp_path / "live.m3u8").unlink()
    with pytest.raises(OutputError, match=r"live-0\.ts' already exists"):
        send(source, tmp_path / "live.m3u8")


@needs_ffmpeg
@pytest.mark.parametrize("format", [["flv"], ["rtsp", "-rtsp_transport", "tcp"]], ids=["rtmp", "rtsp"])
def test_it_takes_what_ffmpeg_publishes(tmp_path, format):
    (tmp_path / "in.mkv").write_bytes(feed(format="matroska"))
    url = f"{format[0].replace('flv', 'rtmp')}://{HOST}:{free_port()}/live/key"
    command = ["ffmpeg", "-nostdin", "-v", "quiet", "-i", tmp_path / "in.mkv", "-c", "copy", "-f", *format, url]

    def enough(stage, done, total):
        if done == 35:
            raise ZeroDivisionError

    run = in_background(send, f"{url}?listen", tmp_path / "out.mkv", on_progress=enough)
    wait_until(lambda: run.done() or not subprocess.run(command).returncode)
    assert isinstance(run.exception(PATIENCE), ZeroDivisionError)
    result = Result(tmp_path / "out.mkv")
    assert (result.tracks, len(result.times), result.marked) == (["video", "audio"], 35, 0)
    assert np.diff(result.times[1:]) == pytest.approx(0.04, abs=0.002)


@needs_ffmpeg
@pytest.mark.parametrize(("scheme", "listen"), [("rtmp", ["-listen", "1"]), ("rtsp", ["-rtsp_flags", "listen"])])
def test_ffmpeg_takes_what_it_publishes(source, tmp_path, scheme, listen):
    url = f"{scheme}://{HOST}:{free_port()}/live/key"
    command = ["ffmpeg", "-nostdin", "-v", "error", *listen, "-i", url, "-c", "copy", tmp_path / "out.mkv"]
    with subprocess.Popen(command) as server:
        try:
            send(source, url, timeout=20)
            server.wait(PATIENCE)
        finally:
            server.kill()
    result = Result(tmp_path / "out.mkv")
    assert (sorted(result.tracks), result.marked) == (["audio", "video"], 0)
    assert len(result.times) > 20
