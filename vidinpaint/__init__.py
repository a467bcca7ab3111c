"""Remove logos, burned-in subtitles, scratches and dust from video. See docs/library.md."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vidinpaint.api.arrays import remove_frames, remove_image
    from vidinpaint.api.detect import detect_damage
    from vidinpaint.api.frame import export_frame
    from vidinpaint.api.preview import preview
    from vidinpaint.api.remove import remove
    from vidinpaint.errors import VidinpaintError
    from vidinpaint.report import Report

__all__ = [
    "Report",
    "VidinpaintError",
    "detect_damage",
    "export_frame",
    "preview",
    "remove",
    "remove_frames",
    "remove_image",
]

# Loaded on first use, so that `vidinpaint --help` does not wait for numba and av.
_HOMES = {
    "Report": "report",
    "VidinpaintError": "errors",
    "detect_damage": "api.detect",
    "export_frame": "api.frame",
    "preview": "api.preview",
    "remove": "api.remove",
    "remove_frames": "api.arrays",
    "remove_image": "api.arrays",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vidinpaint' has no attribute '{name}'")
    return getattr(importlib.import_module(f"vidinpaint.{_HOMES[name]}"), name)
