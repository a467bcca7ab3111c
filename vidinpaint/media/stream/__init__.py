"""Streams that are read once and may break: URLs, and pipes and files that are treated as live.

connection -> receiver -> clip      connect and reconnect, put packets on one clock, decode
sink -> outlet                      encode, copy the other tracks, and deliver or record
"""

from vidinpaint.media.stream.clip import StreamClip, due_time
from vidinpaint.media.stream.connection import Inlet
from vidinpaint.media.stream.outlet import open_outlet
from vidinpaint.media.stream.receiver import Stopped
from vidinpaint.media.stream.sink import StreamSink

__all__ = ["Inlet", "Stopped", "StreamClip", "StreamSink", "due_time", "open_outlet"]
