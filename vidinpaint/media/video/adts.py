"""AAC from MPEG-TS describes itself in each packet. Other containers want that once, before the first.

FFmpeg can go back and add it to a file, but not to a stream.
"""

import av

HEADER_SIZE = 7


def is_adts(data: bytes) -> bool:
    return len(data) > HEADER_SIZE and data[0] == 0xFF and data[1] & 0xF6 == 0xF0


def configuration(data: bytes) -> bytes:
    """The AudioSpecificConfig of ISO/IEC 14496-3 for a packet with an ADTS header."""
    profile, rate, channels = data[2] >> 6, data[2] >> 2 & 15, (data[2] & 1) << 2 | data[3] >> 6
    return ((profile + 1) << 11 | rate << 7 | channels << 3).to_bytes(2)


def without_header(packet: av.Packet) -> av.Packet:
    """The times are left for the caller to set."""
    data = bytes(packet)
    if not is_adts(data):
        return packet
    bare = av.Packet(data[HEADER_SIZE + (0 if data[1] & 1 else 2) :])  # a checksum may follow
    bare.is_keyframe = True
    return bare
