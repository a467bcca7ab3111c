"""Where a stream goes: a playlist or a URL, besides a file or a pipe."""

from __future__ import annotations

import glob
import socket
from dataclasses import replace
from pathlib import Path
from urllib.request import getproxies

from av.container import OutputContainer

from vidinpaint.errors import OutputError, RequestError
from vidinpaint.job.address import Address, is_url
from vidinpaint.job.output import Output
from vidinpaint.media.atomic import StagedFile, refuse_existing, writing
from vidinpaint.media.listing import Pattern, is_still
from vidinpaint.media.opening import names_folder
from vidinpaint.media.pyav import open_container
from vidinpaint.media.stream.protocols import output_options, supported
from vidinpaint.media.stream.web import Upload, Web, cause_of, is_refusal
from vidinpaint.media.video.containers import FORMATS, Format, choose_format, open_output
from vidinpaint.media.video.destination import Destination, local_destination
from vidinpaint.media.video.source import PIPE

_MAX_IDLE_TIMEOUT = 10.0  # seconds for which a write may be held up before the receiver is taken for dead
_PLAYLIST = {"hls_time": "2", "hls_list_size": "6", "hls_flags": "delete_segments+independent_segments"}
# What a power cut leaves must play. An MP4 is in fragments until it is finished.
_RECORDING = {
    "movflags": "+hybrid_fragmented+frag_keyframe+delay_moov",
    "frag_duration": "2000000",
    "flush_packets": "1",
}
# RTSP has no container to try tracks in, so NUT stands in, limited to what RTP carries.
_RTP = Format("nut", only=frozenset(["h264", "hevc", "aac", "opus", "mp2", "mp3", "pcm_alaw", "pcm_mulaw"]))


class _Playlist(Destination):
    """HLS in a folder, for a web server to serve. Players read it as it grows, so it has its name from the start."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        super().__init__(str(path), FORMATS["ts"])
        self._path = path.absolute()
        if "%" in str(self._path):
            raise OutputError(f"FFmpeg reads the % in '{path}' as a pattern: choose a name without one.")
        with writing(path):
            for each in (path, *path.parent.glob(f"{glob.escape(path.stem)}-[0-9]*.ts")):
                refuse_existing(each, overwrite=overwrite)
            StagedFile(path, overwrite=overwrite).discard()  # proves that the folder can be written

    def open(self) -> OutputContainer:
        segments = {"hls_segment_filename": f"{self._path.with_suffix('')}-%d.ts"}
        return open_container(str(self._path), "w", "hls", container_options=_PLAYLIST | segments)


class _Remote(Destination):
    reconnects = True

    def __init__(self, address: Address, requested: str | None, live: bool, timeout: float) -> None:
        is_rtsp, is_playlist = address.scheme.startswith("rtsp"), address.is_playlist or requested == "hls"
        if is_rtsp or is_playlist:
            format = _RTP if is_rtsp else FORMATS["ts"]
        else:
            format = choose_format("", requested or ("flv" if address.scheme.startswith("rtmp") else "ts"))
        super().__init__(address.name, format, live)
        self._address, self._idle_timeout = address, min(timeout, _MAX_IDLE_TIMEOUT)
        self._muxer = "rtsp" if is_rtsp else "hls" if is_playlist else format.muxer
        self.options |= output_options(address, self._idle_timeout)

    def open(self) -> OutputContainer:
        return open_output(self._address.url, replace(self.format, muxer=self._muxer), self.options)


class _Uploaded(_Remote):
    """Over HTTP: one endless request, or one for each segment of a playlist."""

    def __init__(self, address: Address, requested: str | None, live: bool, timeout: float) -> None:
        super().__init__(address, requested, live, timeout)
        self._web, self._failures = Web(self._idle_timeout), list[Exception]()
        self._upload: Upload | None = None

    def open(self) -> OutputContainer:
        url, failures = self._address.url, list[Exception]()
        self._failures = failures
        if not getproxies():  # or a missing server would not be noticed until a segment ends
            port = self._address.port or (443 if self._address.scheme == "https" else 80)
            socket.create_connection((self._address.host, port), self._idle_timeout).close()
        if self._muxer != "hls":
            self._upload = Upload(self._web, url, "POST", failures)
            return open_output(self._upload, self.format, self.options)

        def upload(url: str, flags: int, options: dict[str, str]) -> Upload:
            return Upload(self._web, url, options.get("method", "PUT"), failures)

        options = self.options | _PLAYLIST | {"method": "PUT"}
        return open_container(url, "w", "hls", container_options=options, io_open=upload)

    def check(self) -> None:
        for failure in self._failures:
            if is_refusal(failure):
                raise OutputError(f"'{self.name}' did not take the stream ({cause_of(failure)}): check the address.")
            raise OSError(None, cause_of(failure))

    def disconnect(self) -> None:
        if self._upload:
            self._upload.close()


class _Server(_Remote):
    """Serves one TCP client at a time. FFmpeg's own wait for a client would hold up every other thread."""

    def __init__(self, address: Address, requested: str | None, live: bool, timeout: float) -> None:
        super().__init__(address, requested, live, timeout)
        if address.scheme != "tcp":
            raise RequestError(f"Only a tcp output can listen: send {address.scheme} to a server.")
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        with writing(address.name):
            self._listening = socket.create_server((address.host, address.port), family=family)
        self._listening.settimeout(0.25)
        self._client: socket.socket | None = None

    def open(self) -> OutputContainer:
        self._client = client = self._listening.accept()[0]
        client.settimeout(self._idle_timeout)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return open_output(_Sender(client), self.format, self.options)

    def disconnect(self) -> None:
        if self._client:
            self._client.close()

    def close(self) -> None:
        self.disconnect()
        self._listening.close()


class _Sender:
    """After one failure the rest is dropped, so that closing stays quiet."""

    def __init__(self, client: socket.socket) -> None:
        self._client, self._failed = client, False

    def write(self, data: bytes) -> int:
        if not self._failed:
            self._failed = True
            self._client.sendall(data)
            self._failed = False
        return len(data)


def open_destination(target: object, output: Output, *, live: bool, timeout: float, overwrite: bool) -> Destination:
    """Refuses what is wrong with the name. Nothing is connected or written yet."""
    if is_url(target):
        address = supported(target)
        kind = _Server if address.listens else _Uploaded if address.scheme.startswith("http") else _Remote
        return kind(address, output.format, live, timeout)
    if str(target) == PIPE:
        return local_destination(PIPE, output.format, overwrite=overwrite, live=live)
    path = Path(str(target))
    if path.suffix.lower() == ".m3u8":
        return _Playlist(path, overwrite)
    if Pattern.parse(path) or is_still(path) or names_folder(str(target), output):
        raise RequestError(f"A stream cannot be written as images to '{target}': name a video, such as out.mkv.")
    recording = local_destination(path, output.format, overwrite=overwrite)
    recording.options |= _RECORDING
    return recording
