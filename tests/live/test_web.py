"""Streams over HTTP and HTTPS, with a server of the test's own."""

import io
import ssl
import subprocess
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import av
import pytest
from support.clips import open_video, read_video

import vidinpaint

BOX = ("--box", "8,8,16,16", "--method", "telea", "--timeout", "1")
CLIP = "-f lavfi -i testsrc2=s=160x90:d=3 -c:v libx264 -preset ultrafast -g 25"


class Handler(SimpleHTTPRequestHandler):
    def do_PUT(self):
        body = b""
        while size := int(self.rfile.readline(), 16):
            body += self.rfile.read(size + 2)[:-2]
        self.rfile.readline()
        self.server.got[self.path] = body
        self.send_response(self.server.status)
        self.end_headers()

    do_POST = do_PUT

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(tmp_path, program):
    servers = []

    def start(certificate=None, status=201):
        server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path))
        server.got, server.status = {}, status
        server.url = f"http{'s' * bool(certificate)}://127.0.0.1:{server.server_port}"
        if certificate:
            file = tmp_path / certificate
            flags = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -addext subjectAltName=IP:127.0.0.1"
            names = ["-subj", f"/CN={certificate}", "-keyout", f"{file}.key", "-out", file]
            subprocess.run(
                [program("openssl"), "req", "-x509", *flags.split(), *names], check=True, capture_output=True
            )
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(file, f"{file}.key")
            server.socket = context.wrap_socket(server.socket, server_side=True)
        Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize("name", ["out.m3u8", "out.ts"])
@pytest.mark.parametrize("is_trusted", [True, False])
def test_only_a_trusted_server_gets_an_upload(cli, ffmpeg, serve, monkeypatch, tmp_path, name, is_trusted):
    ffmpeg(f"{CLIP} in.mp4")
    server = serve("own.pem")
    if is_trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "own.pem"))
    _, errors = cli("remove", "in.mp4", "-o", f"{server.url}/{name}", *BOX)
    sent = b"".join(body for path, body in sorted(server.got.items()) if path.endswith(".ts"))
    assert ("certificate is not trusted" in errors) != is_trusted
    assert len(list(av.open(io.BytesIO(sent)).decode(video=0))) == 75 if is_trusted else not server.got


@pytest.mark.parametrize("name", ["out.m3u8", "out.ts"])
def test_an_upload_that_is_refused_fails(cli, ffmpeg, serve, name):
    ffmpeg(f"{CLIP} in.mp4")
    status, errors = cli("remove", "in.mp4", "-o", f"{serve(status=403).url}/{name}", *BOX)
    assert status == 4 and "status 403" in errors


@pytest.mark.parametrize("layout", ["", "-hls_segment_type fmp4", "-hls_enc 1 -hls_enc_key 0123456789abcdef"])
def test_a_playlists_segments_come_only_from_trusted_servers(cli, ffmpeg, serve, monkeypatch, tmp_path, layout):
    trusted, other = serve("own.pem"), serve("other.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "own.pem"))
    ffmpeg(f"{CLIP} -hls_time 1 -hls_playlist_type vod {layout} good.m3u8")
    ffmpeg(f"{CLIP} -hls_time 1 -hls_playlist_type vod {layout} -hls_base_url {other.url}/ bad.m3u8")
    assert cli("remove", f"{trusted.url}/good.m3u8", "-o", "good.mkv", *BOX)[0] == 0
    assert len(read_video("good.mkv")) == 75
    status, errors = cli("remove", f"{trusted.url}/bad.m3u8", "-o", "bad.mkv", *BOX)
    assert status == 3 and "certificate is not trusted" in errors


def test_variants_that_share_their_sound_keep_it(cli, ffmpeg, serve):
    maps = " ".join(f"-map 0:v -b:v:{each} {200 + 100 * each}k" for each in range(3))
    words = f"-f lavfi -i testsrc2=s=160x90:d=1 -f lavfi -i sine=d=1 {maps} -map 1:a -c:v libx264 -f hls"
    variants = "a:0,agroup:s,default:yes v:0,agroup:s v:1,agroup:s v:2,agroup:s"
    ffmpeg(
        [
            *words.split(),
            "-hls_playlist_type",
            "vod",
            "-master_pl_name",
            "all.m3u8",
            "-var_stream_map",
            variants,
            "./%v.m3u8",
        ]
    )
    assert cli("remove", f"{serve().url}/all.m3u8", "-o", "out.mkv", *BOX)[0] == 0
    assert len(open_video("out.mkv").streams.audio) == 1


@pytest.mark.parametrize("place", ["env:STREAM", "address:key.txt"])
def test_a_stream_named_in_secret_is_followed_through_a_change_of_pids(
    cli, ffmpeg, serve, monkeypatch, tmp_path, place
):
    parts = (f"{CLIP} -output_ts_offset {3 * n} -mpegts_start_pid {256 + 16 * n} -tables_version {n}" for n in (0, 1))
    (tmp_path / "in.ts").write_bytes(b"".join(ffmpeg(f"{each} -f mpegts -") for each in parts))
    monkeypatch.setenv("STREAM", url := f"{serve().url}/in.ts")
    (tmp_path / "key.txt").write_text(f"{url}\r\n", encoding="utf-8-sig")
    cli("remove", place, "-o", "out.mkv", *BOX)
    assert len(read_video("out.mkv")) == 150


def test_a_recording_plays_at_any_moment(ffmpeg, serve, tmp_path):
    ffmpeg("-f lavfi -i testsrc2=s=160x90:d=8 -f lavfi -i sine=d=8 -c:v libx264 -c:a aac in.ts")
    snapshots = []

    def power_cut(stage, done, total):
        snapshots.extend(each.read_bytes() for each in tmp_path.glob(".*.part.mp4") if done == 190)

    vidinpaint.remove(
        f"{serve().url}/in.ts", tmp_path / "out.mp4", box="8,8,16,16", preset="fast", on_progress=power_cut
    )
    assert len(list(av.open(io.BytesIO(snapshots[0])).decode(video=0))) >= 50
    assert open_video(tmp_path / "out.mp4").streams.video[0].frames == 200
