"""Small real streams, and both ends of a connection on this machine to carry them."""

import io
import re
import socket
import struct
import threading
import time
from base64 import b64encode
from concurrent.futures import Future
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import takewhile

import av
import numpy as np

from support.clips import moving_frames

HOST = "127.0.0.1"
BOX = "20,12,24,20"  # covers the magenta mark of every frame
QUICK = {"box": BOX, "method": "telea"}
PATIENCE = 60  # seconds; only a test that is failing waits this long
GOP = 10
_SOUND_RATE = 48000


@cache
def feed(count=50, start=0, scale=1, format="mpegts", sound="aac"):
    """Marked video at 25 fps whose clock begins at `start` seconds. Frames 5, 30, 55... flash, with a beep."""
    data = io.BytesIO()
    with av.open(data, "w", format, container_options={"pes_payload_size": "0"}) as container:
        options = {"g": str(GOP), "sc_threshold": "0", "preset": "veryfast", "crf": "12", "threads": "1"}
        video = container.add_stream("libx264", 25, options, width=64 * scale, height=48 * scale)
        audio = container.add_stream(sound, _SOUND_RATE, layout="mono")
        for index, pixels in enumerate(moving_frames(count)):
            flashes = index % 25 == 5
            pixels = np.full_like(pixels, 250) if flashes else pixels[..., :1].repeat(3, 2)
            pixels[16:28, 24:40] = (255, 0, 255)
            frame = av.VideoFrame.from_ndarray(pixels.repeat(scale, 0).repeat(scale, 1), "rgb24")
            frame.pts, frame.time_base = 25 * start + index, Fraction(1, 25)
            container.mux(video.encode(frame))
            tone = 0.8 * flashes * np.sin(np.arange(_SOUND_RATE // 25, dtype=np.float32) / 8)
            block = av.AudioFrame.from_ndarray(tone[None].astype(np.float32), "fltp", "mono")
            block.sample_rate, block.pts = _SOUND_RATE, frame.pts * len(tone)
            container.mux(audio.encode(block))
        container.mux([*video.encode(), *audio.encode()])
    return data.getvalue()


class Result:
    """What a player would get from a file or from bytes."""

    def __init__(self, source):
        self.times, self.flashes, self.beeps, self.marked, self.sizes = [], [], [], 0, set()
        with av.open(io.BytesIO(source) if isinstance(source, bytes) else str(source)) as container:
            self.tracks = [stream.type for stream in container.streams]
            for frame in container.decode():
                (self._see if isinstance(frame, av.VideoFrame) else self._hear)(frame)

    def _see(self, frame):
        pixels = frame.to_ndarray(format="rgb24").astype(int)
        self.times.append(frame.time)
        self.sizes.add((frame.width, frame.height))
        self.marked += bool((pixels[..., 0] - pixels[..., 1] > 100).any())
        self.flashes += [frame.time] * bool(pixels[:8].min() > 240)

    def _hear(self, frame):
        loud = np.flatnonzero(np.abs(frame.to_ndarray()[0]) > 0.4)
        if len(loud) and not (self.beeps and frame.time - self.beeps[-1] < 0.2):
            self.beeps.append(frame.time + loud[0] / frame.sample_rate)

    def is_in_sync(self, flashes):
        return len(self.flashes) == len(self.beeps) == flashes and np.allclose(self.flashes, self.beeps, atol=0.015)


def in_background(function, *arguments, **keywords):
    future = Future()

    def call():
        try:
            future.set_result(function(*arguments, **keywords))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return future


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as spare:
        spare.bind((HOST, 0))
        return spare.getsockname()[1]


def send_udp(port, data, lost=()):
    """Send in datagrams, but for those whose numbers are `lost`. The first is repeated until the port is open."""
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.connect((HOST, port))

        def is_taken():
            sender.send(b"\x47\x1f\xff\x10".ljust(188, b"\xff"))  # MPEG-TS padding
            time.sleep(0.02)
            return not sender.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

        wait_until(is_taken)
        for number, start in enumerate(range(0, len(data), 1316)):
            if number not in lost:
                sender.send(data[start : start + 1316])
                time.sleep(0.002)


@contextmanager
def tcp_server(*turns):
    """Yields a URL. Each client in turn is sent some bytes, or is handed to a function. After the last, it refuses."""

    def serve():
        with server:
            for turn in turns:
                with server.accept()[0] as client:
                    turn(client) if callable(turn) else client.sendall(turn)

    with socket.create_server((HOST, 0)) as server:
        server.settimeout(PATIENCE)
        url = f"tcp://{HOST}:{server.getsockname()[1]}"
        in_background(serve)
        yield url


def read_all(client):
    client.settimeout(PATIENCE)
    return b"".join(iter(lambda: client.recv(1 << 16), b""))


def camera(client, password):
    """Answers as an RTSP camera would, and plays the picture of `feed()` once. Its frames need no splitting."""
    description = "v=0\r\ns=door\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:picture\r\n"
    allowed, requests, method = b64encode(password.encode()).decode(), client.makefile("r"), None
    while method != "PLAY":
        request = "".join(takewhile(str.strip, requests))
        status, method = ("200 OK", request.split()[0]) if allowed in request else ("401 Unauthorized", None)
        body = description * (method == "DESCRIBE")
        headers = [re.search(r"CSeq: \d+", request)[0], "Session: 1", f"Content-Length: {len(body)}"]
        headers += ["Transport: RTP/AVP/TCP;interleaved=0-1", 'WWW-Authenticate: Basic realm="door"']
        client.sendall("\r\n".join([f"RTSP/1.0 {status}", *headers, "", body]).encode())
    with av.open(io.BytesIO(feed())) as source:
        packets = [each for each in source.demux(video=0) if each.size]
        units = [(each.pts, unit) for each in packets for unit in re.split(b"\0?\0\0\1", bytes(each))[1:]]
    for number, (pts, unit) in enumerate(units):
        client.sendall(struct.pack(">cBHBBHII", b"$", 0, 12 + len(unit), 0x80, 96, number, pts, 1) + unit)
    client.shutdown(socket.SHUT_WR)
    read_all(client)


@contextmanager
def web_server(answer):
    """Yields a URL. `answer(request)` gives bytes or a status; an upload's content is in `request.body`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            reply = answer(self)
            self.send_response(reply if isinstance(reply, int) else 200)
            self.send_header("WWW-Authenticate", 'Basic realm="test"')
            self.send_header("Content-Length", "0" if isinstance(reply, int) else str(len(reply)))
            self.end_headers()
            self.wfile.write(b"" if isinstance(reply, int) else reply)

        def do_POST(self):
            self.body = b""
            while size := int(self.rfile.readline().strip() or b"0", 16):
                self.body += self.rfile.read(size + 2)[:-2]
            self.do_GET()

        do_PUT = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((HOST, 0), Handler) as server:
        server.handle_error = lambda *_: None  # FFmpeg hangs up without waiting for an answer
        in_background(server.serve_forever, 0.02)
        try:
            yield f"http://{HOST}:{server.server_port}"
        finally:
            server.shutdown()
