"""Saves what was marked as one PNG a frame, in the form that `--mask` reads."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile

import cv2
import numpy as np

from vidinpaint.errors import OutputError
from vidinpaint.media.atomic import writing
from vidinpaint.model import ClipInfo, Damage, Frame, painted


def saved_masks(folder: Path) -> list[Path]:
    return list(folder.glob("[0-9]" * 6 + ".png"))


def mask_png(damage: Sequence[Damage], info: ClipInfo) -> bytes:
    mask = info.orientation.to_shown(painted(damage, info.bounds))
    return cv2.imencode(".png", mask.view(np.uint8) * 255, [cv2.IMWRITE_PNG_BILEVEL, 1])[1].tobytes()


class MaskExport:
    """Nothing is created before the first frame, but what cannot work is refused on construction."""

    def __init__(self, folder: Path, info: ClipInfo, overwrite: bool) -> None:
        self._folder, self._info = folder, info
        self._damage: Sequence[Damage] | None = None
        self._png = b""
        self._next: int | None = None
        with writing(folder):
            existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
            if not existing.is_dir():
                raise OutputError(f"{existing} is a file: name a folder for the masks.")
            TemporaryFile(dir=existing).close()
            self._stale = saved_masks(folder)
        if self._stale and not overwrite:
            raise OutputError(f"{folder} already holds masks: name another folder, or add --overwrite.")

    def add(self, frame: Frame) -> None:
        self.add_lost(range(self._next or frame.index, frame.index))
        self._write(frame.index, frame.damage)
        self._next = frame.index + 1

    def add_lost(self, frames: range) -> None:
        """Give those of the frames that have no mask a blank one, or the later masks would come too early."""
        for index in frames:
            if not self._path(index).exists():
                self._write(index, [])

    def _path(self, index: int) -> Path:
        return self._folder / f"{index:06}.png"

    def _write(self, index: int, damage: Sequence[Damage]) -> None:
        if damage != self._damage:
            self._damage, self._png = damage, mask_png(damage, self._info)
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            while self._stale:
                self._stale.pop().unlink()
            self._path(index).write_bytes(self._png)
