"""The data that travels through the pipeline, and the protocols at its two ends."""

from vidinpaint.model.clip import EVERY_FRAME, Candidate, Clip, ClipInfo, Frame, LeftAlone, Leftover, Listener, Sink
from vidinpaint.model.colour import ColourSpace
from vidinpaint.model.damage import Damage, Matte, painted
from vidinpaint.model.orientation import Orientation
from vidinpaint.model.picture import Channel, Picture
from vidinpaint.model.types import Array, Floats, Mask

__all__ = [
    "EVERY_FRAME",
    "Array",
    "Candidate",
    "Channel",
    "Clip",
    "ClipInfo",
    "ColourSpace",
    "Damage",
    "Floats",
    "Frame",
    "LeftAlone",
    "Leftover",
    "Listener",
    "Mask",
    "Matte",
    "Orientation",
    "Picture",
    "Sink",
    "painted",
]
