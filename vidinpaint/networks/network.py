"""Runs an ONNX model."""

from __future__ import annotations

import os
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from vidinpaint.errors import RequestError
from vidinpaint.model import Array, Floats

STRIDE = 32  # the U-Nets take sides in multiples of this
_CUDA, _CPU = "CUDAExecutionProvider", "CPUExecutionProvider"
_GRAPH, _INITIALIZER, _DATA_TYPE, _RAW_DATA, _FLOAT = 7, 5, 2, 9, 1  # numbers in onnx.proto
_REMEDY = "run `pip install {}`, on a Python that it supports."
_ROOM = 320 << 20  # bytes of address space that the networks and their threads take
_NEGLIGIBLE = 1e-20
_RAPIDOCR_MODELS = {"det": "PP-OCRv6_det_small.onnx", "rec": "PP-OCRv6_rec_small.onnx"}


def rapidocr_model(role: str) -> Path:
    """A model that rapidocr ships. Its code is not imported: that is slow, and may download other models."""
    spec = find_spec("rapidocr")
    if not (spec and spec.origin and (file := Path(spec.origin).parent / "models" / _RAPIDOCR_MODELS[role]).is_file()):
        raise RequestError(f"Finding text needs the models of rapidocr: {_REMEDY.format('rapidocr')}")
    return file


def own_model(name: str) -> Path:
    """One that `training/` makes."""
    return Path(__file__).with_name(f"{name}.onnx")


def is_installed() -> bool:
    return bool(find_spec("onnxruntime") and find_spec("rapidocr"))


def runtime() -> Any:
    if "onnxruntime" not in sys.modules:
        np.empty(_ROOM, np.uint8)  # under a cap this fails, where a library would crash
    # On import it would store an identifier of the device, and start to upload its use.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        import onnxruntime
    except ImportError as error:
        raise RequestError(f"Finding damage needs ONNX Runtime: {_REMEDY.format('onnxruntime')}") from error
    onnxruntime.disable_telemetry_events()
    return onnxruntime


def has_gpu() -> bool:
    """ONNX Runtime lists CUDA whether or not that can start."""
    return (
        _CUDA in runtime().get_available_providers() and _CUDA in session(own_model("wear"), "cuda", 1).get_providers()
    )


def _without_denormals(model: bytes) -> bytes:
    """Two layers of PP-OCRv6 are full of weights too small to matter, which make a CPU nearly three times as slow.

    ONNX Runtime's own switch for this changes the arithmetic of one thread for good, and of no other.
    """
    from google.protobuf.empty_pb2 import Empty
    from google.protobuf.unknown_fields import UnknownFieldSet

    def fields(message: bytes, number: int) -> list[Any]:
        return [each.data for each in UnknownFieldSet(Empty.FromString(message)) if each.field_number == number]

    for tensor in fields(fields(model, _GRAPH)[0], _INITIALIZER):
        for raw in fields(tensor, _RAW_DATA) if fields(tensor, _DATA_TYPE) == [_FLOAT] else ():
            weights = np.frombuffer(raw, "<f4")
            if (tiny := (weights != 0) & (abs(weights) < _NEGLIGIBLE)).any():
                model = model.replace(raw, np.where(tiny, 0, weights).astype("<f4").tobytes())
    return model


def session(file: Path, device: str, threads: int) -> Any:
    return _session(file, device, threads, os.getpid())  # a fork has none of its parent's threads


@cache
def _session(file: Path, device: str, threads: int, process: int) -> Any:
    onnxruntime = runtime()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_mem_pattern = False  # it would keep a plan for every size of crop
    options.log_severity_level = 3
    wanted = [_CUDA, _CPU] if device == "cuda" else [_CPU]
    providers = [each for each in wanted if each in onnxruntime.get_available_providers()]
    return onnxruntime.InferenceSession(_without_denormals(file.read_bytes()), options, providers=providers)


class Network:
    """A model with one input and one output. It may be called from several threads."""

    def __init__(self, file: Path, device: str = "cpu", threads: int = 1) -> None:
        """Only a model of integers may have more `threads`: other sums would depend on the number of cores."""
        self._session = session(file, device, threads)

    def note(self, key: str) -> str:
        return self._session.get_modelmeta().custom_metadata_map[key]

    def run(self, image: Array, gain: float, offset: float = 0.0) -> Floats:
        """The output for one (h, w, channels) uint8 image, given to the model as `image * gain + offset`."""
        return self.outputs(_planes(image, gain, offset)[None])[0]

    def outputs(self, batch: Floats) -> Floats:
        return self._session.run(None, {self._session.get_inputs()[0].name: batch})[0]

    def maps(self, image: Array, gain: float | Floats, offset: float | Floats = 0.0) -> Floats:
        """`run`, for a model that gives (channels, h, w) maps, on an image of any size."""
        return self.maps_of(_planes(image, gain, offset))

    def maps_of(self, planes: Floats) -> Floats:
        height, width = planes.shape[1:]
        padded = np.pad(planes, ((0, 0), (0, -height % STRIDE), (0, -width % STRIDE)), "edge")
        return self.outputs(padded[None])[0, :, :height, :width]


def _planes(image: Array, gain: float | Floats, offset: float | Floats) -> Floats:
    planes = np.ascontiguousarray(image.transpose(2, 0, 1), np.float32)
    planes *= gain
    planes += offset
    return planes
