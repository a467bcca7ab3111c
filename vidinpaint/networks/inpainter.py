"""An inpainting network with LaMa's signature, which the user names: none is shipped.

Reference: Suvorov et al., "Resolution-robust Large Mask Inpainting with Fourier Convolutions", WACV 2022.
"""

from pathlib import Path

import cv2
import numpy as np

from vidinpaint.errors import RequestError, is_out_of_memory
from vidinpaint.model import Floats, Mask
from vidinpaint.networks.network import session

_SIDE = 512  # for a model that takes any size
_GREY = 0.5


class Inpainter:
    def __init__(self, model: Path | str, device: str = "cpu") -> None:
        """`model` is a file, or a name on the Hugging Face hub."""
        file = model if isinstance(model, Path) else _downloaded(model)
        if not file.is_file():
            raise RequestError(f"The inpainter {file} does not exist: check the path.")
        try:
            self._session = session(file, device, 1)
            self._mask, self._image = sorted(self._session.get_inputs(), key=lambda each: each.shape[1])
            self._size = [side if isinstance(side, int) else _SIDE for side in self._image.shape[:1:-1]]
            # Exports differ in whether white comes out as 1 or as 255.
            shape = self._size[::-1]
            grey = float(self._run(np.full((*shape, 3), _GREY, np.float32), np.zeros(shape, np.float32)).mean())
        except Exception as error:
            if is_out_of_memory(error) or isinstance(error, RequestError):
                raise
            raise RequestError(
                f"Cannot use {file.name} as an inpainter: give an ONNX model like LaMa, of an image and a mask."
            ) from error
        self._white = 255 if grey > 255**0.5 * _GREY else 1

    def paint(self, rgb: Floats, hole: Mask) -> Floats:
        """Both are from 0 to 1."""
        how = cv2.INTER_AREA if len(rgb) > self._size[1] else cv2.INTER_CUBIC
        small = cv2.resize(rgb, self._size, interpolation=how).clip(0, 1)
        small_hole = cv2.resize(hole.astype(np.float32), self._size, interpolation=cv2.INTER_AREA) > 0
        painted = np.nan_to_num(self._run(small, small_hole.astype(np.float32)) / self._white)
        return cv2.resize(painted, hole.shape[::-1], interpolation=cv2.INTER_CUBIC).clip(0, 1)

    def _run(self, rgb: Floats, hole: Floats) -> Floats:
        given = {self._image.name: (rgb.transpose(2, 0, 1) * (1 - hole))[None], self._mask.name: hole[None, None]}
        return self._session.run(None, given)[0][0].transpose(1, 2, 0).astype(np.float32).reshape(rgb.shape)


def _downloaded(name: str) -> Path:
    try:
        from huggingface_hub import snapshot_download
    except ImportError:
        raise RequestError(f"Fetching {name} needs the hub's client: run pip install huggingface_hub.") from None
    try:
        files = sorted(Path(snapshot_download(name, allow_patterns="*.onnx")).rglob("*.onnx"))
    except Exception as error:  # its HTTP library, and so the errors, change between releases
        raise RequestError(f"Cannot fetch {name} from the hub ({type(error).__name__}): give its .onnx file.") from None
    if not files:
        raise RequestError(f"{name} holds no ONNX model: name another, or give a file.")
    return next((each for each in files if "fp32" in each.name), files[0])
