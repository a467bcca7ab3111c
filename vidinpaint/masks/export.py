"""Saves what was marked as one PNG a frame, in the form that `--mask` reads."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from vidinpaint.errors import OutputError
from vidinpaint.model import ClipInfo, Damage, Frame, painted


def saved_masks(folder: Path) -> list[Path]:
    return list(folder.glob("[0-9]" * 6 + ".png"))


class MaskExport:
    def __init__(self, folder: Path, info: ClipInfo, overwrite: bool) -> None:
        self._folder, self._info = folder, info
        self._damage: Sequence[Damage] | None = None
        self._png = b""
        if folder.exists() and not folder.is_dir():
            raise OutputError(f"{folder} is a file: name a folder for the masks.")
        self._stale = saved_masks(folder)
        if self._stale and not overwrite:
            raise OutputError(f"{folder} already holds masks: name another folder, or add --overwrite.")

    def add(self, frame: Frame) -> None:
        if frame.damage != self._damage:
            mask = self._info.orientation.to_shown(painted(frame.damage, self._info.bounds))
            _, png = cv2.imencode(".png", mask.view(np.uint8) * 255, [cv2.IMWRITE_PNG_BILEVEL, 1])
            self._damage, self._png = frame.damage, png.tobytes()
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            while self._stale:
                self._stale.pop().unlink()
            (self._folder / f"{frame.index:06}.png").write_bytes(self._png)
        except OSError as error:
            raise OutputError(
                f"Cannot write masks to {self._folder}: {error.strerror}. Choose another folder."
            ) from None
