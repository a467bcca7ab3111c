"""Saves what was marked as one image a frame, in the forms that `--mask` reads."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile

import cv2
import numpy as np

from vidinpaint.errors import OutputError, RequestError
from vidinpaint.masks.layers import layers_of
from vidinpaint.media.atomic import writing
from vidinpaint.media.images.clip import LoadedImage
from vidinpaint.media.images.image import Image
from vidinpaint.media.listing import Pattern, image_type
from vidinpaint.model import ClipInfo, Damage, Frame, painted


def mask_pattern(place: Path) -> Pattern:
    """The names of the masks for a folder or a pattern."""
    pattern = Pattern.parse(place)
    if pattern and image_type(place) not in ("png", "openexr"):
        raise RequestError(f"Cannot save masks as '{place.name}': end the name in .png or .exr.")
    return pattern or Pattern(place, "", 6, ".png")


def masks_within(place: Path, folder: Path) -> Path:
    """The same folder or pattern, were its masks in `folder`."""
    return folder / place.name if Pattern.parse(place) else folder


def saved_masks(place: Path) -> list[Path]:
    pattern = mask_pattern(place)
    return [path for path in pattern.folder.glob("*") if pattern.matches(path.name)]


def mask_png(damage: Sequence[Damage], info: ClipInfo) -> bytes:
    mask = info.orientation.to_shown(painted(damage, info.bounds))
    return cv2.imencode(".png", mask.view(np.uint8) * 255, [cv2.IMWRITE_PNG_BILEVEL, 1])[1].tobytes()


class MaskExport:
    """Nothing is created before the first frame, but what cannot work is refused on construction."""

    def __init__(self, place: Path, info: ClipInfo, overwrite: bool, first: int = 0) -> None:
        """`first` is the run's first frame. Masks that leave out the start of a scan take its numbers."""
        self._pattern, self._info = mask_pattern(place), info
        self._folder = folder = self._pattern.folder
        self._numbers = info.numbering.numbers if first or Pattern.parse(place) else ()
        self._damage: Sequence[Damage] | None = None
        self._bytes = b""
        self._image: Image | None = None
        self._next: int | None = None
        with writing(folder):
            existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
            if not existing.is_dir():
                raise OutputError(f"{existing} is a file: name a folder for the masks.")
            TemporaryFile(dir=existing).close()
            self._stale = saved_masks(place)
        if self._stale and not overwrite:
            raise OutputError(f"{folder} already holds masks: name another folder, or add --overwrite.")

    def add(self, frame: Frame) -> None:
        self._image = frame.native.image if isinstance(frame.native, LoadedImage) else None
        self.add_lost(range(self._next or frame.index, frame.index))
        self._write(frame.index, frame.damage)
        self._next = frame.index + 1

    def add_lost(self, frames: range) -> None:
        """Give those of the frames that have no mask a blank one, or the later masks would come too early."""
        for index in frames:
            if not self._path(index).exists():
                self._write(index, [])

    def _path(self, index: int) -> Path:
        return self._folder / self._pattern.name(self._numbers[index] if self._numbers else index)

    def _write(self, index: int, damage: Sequence[Damage]) -> None:
        path, is_new, self._damage = self._path(index), damage != self._damage, damage
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            while self._stale:
                self._stale.pop().unlink()
            if is_new and image_type(path) == "openexr":
                from vidinpaint.media.images.oiio import write_planes

                write_planes(path, layers_of(damage, self._info), self._info.pixel_aspect, self._image)
                self._bytes = path.read_bytes()
            else:
                self._bytes = mask_png(damage, self._info) if is_new else self._bytes
                path.write_bytes(self._bytes)
