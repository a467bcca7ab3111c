"""Where each part of a hole copies from: found by PatchMatch and kept from frame to frame."""

from vidinpaint.fill.offsets.field import OffsetField, Style

__all__ = ["OffsetField", "Style"]
