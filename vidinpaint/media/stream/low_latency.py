"""Encoder settings that hold no frame back and leave most of the CPU to the repair."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from vidinpaint.job.output import Output
from vidinpaint.media.video.encoder import Encoding

_KEYFRAMES_APART = 1  # seconds that a viewer who joins may have to wait
_X26X = {"preset": "superfast", "tune": "zerolatency"}
_VPX = {"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0"}
_QUICK = {
    "libx264": _X26X,
    "libx264rgb": _X26X,
    "libx265": _X26X | {"preset": "ultrafast"},
    "libvpx": _VPX,
    "libvpx-vp9": _VPX,
    "libsvtav1": {"preset": "11"},
}


def without_delay(encoding: Encoding, rate: Fraction, output: Output) -> Encoding:
    """The user's own encoder options still win."""
    quick = {"g": str(max(1, round(_KEYFRAMES_APART * rate)))} if encoding.codec.quality else {}
    quick |= _QUICK.get(encoding.codec.encoder, {})
    quick |= {"delay": "0", "zerolatency": "1", "bf": "0"} if encoding.codec.encoder.endswith("_nvenc") else {}
    if encoding.options.get("preset") == "ultrafast":
        quick.pop("preset", None)
    if encoding.codec.encoder == "libsvtav1":
        quick["svtav1-params"] = ":".join(filter(None, ["pred-struct=1", encoding.options.get("svtav1-params")]))
    kept = {key: value for key, value in quick.items() if key not in output.encoder_options}
    return replace(encoding, options={**encoding.options, **kept})
