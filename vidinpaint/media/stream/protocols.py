"""Which URLs can be opened, and what FFmpeg is told about each kind."""

from __future__ import annotations

import ssl
from contextlib import suppress
from functools import cache
from ipaddress import ip_address

import av

from vidinpaint.errors import RequestError
from vidinpaint.job.address import Address
from vidinpaint.media.ffmpeg_log import Log, distrusts_certificate
from vidinpaint.media.runtime import reason
from vidinpaint.media.stream.web import UNTRUSTED

# All that a URL may lead on to. `file` is never among them, so a playlist cannot name one.
_WEB = "http,https,httpproxy,tcp,tls,crypto"
_NESTED = {
    "udp": "udp",
    "tcp": "tcp",
    "http": _WEB,
    "https": _WEB,
    "rtmp": "rtmp,tcp",
    "rtmps": "rtmps,tcp,tls",
    "rtsp": "tcp",
    "rtsps": "tcp,tls",
    "srt": "srt",
}
_UDP_BUFFER = 4 << 20  # bytes; the system may allow less


def supported(place: object) -> Address:
    """Refuses, before anything connects, a URL that this FFmpeg cannot open."""
    scheme = str(place).partition(":")[0].lower()
    if scheme not in _NESTED:
        known = ", ".join(filter(_is_built_in, _NESTED))
        raise RequestError(f"Cannot open {scheme} URLs: use a file name, {known}, or a pipe with ffmpeg.")
    if not _is_built_in(scheme):
        raise RequestError(
            f"This build of PyAV lacks {scheme.upper()}: let ffmpeg speak it, and join the two by a pipe."
        )
    return Address.parse(place)


def input_options(address: Address) -> dict[str, str]:
    options = _common_options(address) | {"merge_pmt_versions": "1"}  # a broadcast may change its PIDs
    if address.listens and address.scheme.startswith("rtsp"):
        options |= {"rtsp_flags": "listen", "listen_timeout": "3600"}  # FFmpeg 8 rejects its own default
    elif address.listens:
        options["listen"] = "1"
    if address.scheme == "udp":
        options |= {"buffer_size": str(_UDP_BUFFER), "overrun_nonfatal": "1"}
        if _is_loopback(address.host):  # FFmpeg would take packets from any network
            options["localaddr"] = "127.0.0.1" if address.host == "localhost" else address.host
    return options


def output_options(address: Address, idle_timeout: float) -> dict[str, str]:
    options = _common_options(address) | {"rw_timeout": str(round(idle_timeout * 1e6)), "tcp_nodelay": "1"}
    if address.scheme in ("udp", "srt"):
        options["pkt_size"] = "1316"  # seven whole MPEG-TS packets, so that a lost datagram harms no other
    elif address.scheme.startswith("rtsp"):
        options["timeout"] = options["rw_timeout"]
    return options


def explain(error: Exception, log: Log) -> str:
    """Why a connection failed. FFmpeg's log is consulted but never quoted, since it holds the URL."""
    return UNTRUSTED if distrusts_certificate(log) else reason(error)


def _common_options(address: Address) -> dict[str, str]:
    options = {"protocol_whitelist": _NESTED[address.scheme]}
    if address.scheme.startswith("rtsp"):
        options["rtsp_transport"] = "tcp"
    if "tls" in options["protocol_whitelist"]:
        options["tls_verify"] = "1"
        if certificates := ssl.get_default_verify_paths().cafile:
            options["ca_file"] = certificates
    return options


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"


@cache
def _is_built_in(scheme: str) -> bool:
    if scheme.startswith("rtsp"):
        return "rtsp" in av.formats_available
    with av.logging.Capture():
        try:  # FFmpeg finds the protocol first, and only then lets the empty whitelist stop it
            av.open(f"{scheme}:", container_options={"protocol_whitelist": "none"}).close()
        except av.FFmpegError as error:
            return not isinstance(error, av.error.ProtocolNotFoundError)
    return True
