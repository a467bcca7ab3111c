"""Where a video goes: a file or standard output. `stream.destination` adds playlists and URLs."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from types import SimpleNamespace

from av.container import OutputContainer

from vidinpaint.errors import RequestError
from vidinpaint.media.atomic import StagedFile
from vidinpaint.media.video.containers import Format, choose_format, open_output
from vidinpaint.media.video.source import PIPE

_FRAGMENTED = "+frag_keyframe+empty_moov+default_base_moof+delay_moov"  # an MP4 that needs no going back


class Destination:
    is_file = False  # so nobody waits for it
    reconnects = False

    def __init__(self, name: str, format: Format, live: bool = False) -> None:
        self.name, self.format = name, format
        self.options = {"yuv4mpegpipe": {"strict": "-1"}, "apng": {"plays": "0"}}.get(format.muxer, {})
        if not self.is_file:
            self.options |= {"movflags": _FRAGMENTED, "flvflags": "no_duration_filesize"}
        if live:
            # The picture waits neither for sound nor for a buffer to fill. `max_delay` is the time that MPEG-TS
            # gives late sound to arrive, and holds nothing back here.
            self.options |= {"flush_packets": "1", "max_interleave_delta": "1", "frag_duration": "100000"}
            self.options |= {"cluster_time_limit": "0", "pes_payload_size": "0"}
            self.options |= {"max_delay": "400000"} if format.muxer == "mpegts" else {}

    def open(self) -> OutputContainer:
        raise NotImplementedError

    def check(self) -> None:
        """Raises an OSError if what was written did not arrive."""

    def disconnect(self) -> None:
        """Called after a container has been closed."""

    def commit(self) -> None:
        """Called once the output is complete."""

    def close(self) -> None:
        """Leave nothing unfinished behind. Harmless after `commit`."""


class FileDestination(Destination):
    is_file = True

    def __init__(self, path: Path, format: Format, overwrite: bool) -> None:
        super().__init__(str(path), format)
        self.staged = StagedFile(path, overwrite=overwrite)

    def commit(self) -> None:
        self.staged.commit()

    def close(self) -> None:
        self.staged.discard()

    def open(self) -> OutputContainer:
        return open_output(self.staged.path, self.format, self.options)


class StandardOutput(Destination):
    """Without `seek`. After one failure the rest is dropped, so that closing stays quiet."""

    def __init__(self, format: Format, live: bool) -> None:
        if sys.stdout.isatty():
            raise RequestError("Standard output is a terminal: pipe it into a program, or give a file name.")
        super().__init__("standard output", format, live)
        self.silenced = False

    def open(self) -> OutputContainer:
        return open_output(SimpleNamespace(write=self._write), self.format, self.options)

    def _write(self, data: bytes) -> int:
        if not self.silenced:
            try:
                sys.stdout.buffer.write(data)
                sys.stdout.buffer.flush()
            except OSError:
                self.silenced = True
                with open(os.devnull, "wb") as void:  # noqa: PTH123
                    os.dup2(void.fileno(), sys.stdout.fileno())  # or Python's last flush reports it again
                raise
        return len(data)


def local_destination(target: str | Path, format: str | None, *, overwrite: bool, live: bool = False) -> Destination:
    if target == PIPE:
        return StandardOutput(choose_format(PIPE, format), live)
    return FileDestination(Path(target), choose_format(target, format), overwrite)
