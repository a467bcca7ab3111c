"""Turn WORK/graphics.pt into the 8-bit WORK/graphics.onnx that ships, which is a quarter the size and much quicker."""

import argparse
from pathlib import Path

import torch
from onnxruntime import quantization
from onnxruntime.quantization.shape_inference import quant_pre_process

from training.dice import Dice
from training.fonts import Typesetter
from training.graphics.art import Artist
from training.graphics.examples import Stock, example
from training.graphics.network import GraphicsNet
from training.graphics.shots import Footage
from training.loop import export
from vidinpaint.model import Floats

EXAMPLES, SHAPE = 64, (224, 384)


class Calibration(quantization.CalibrationDataReader):
    def __init__(self, pictures: Path) -> None:
        footage = Footage(pictures, kept_out=True)
        stock = Stock(Artist(footage.still, Typesetter()))
        self._examples = (example(Dice(number), footage, stock, SHAPE)[0][None] for number in range(EXAMPLES))

    def get_next(self) -> dict[str, Floats] | None:
        return next(({"frames": each} for each in self._examples), None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path)
    parser.add_argument("work", type=Path)
    args, model = parser.parse_args(), GraphicsNet(pretrained=False).eval()
    model.load_state_dict(torch.load(args.work / "graphics.pt"))
    export(model, exact := args.work / "graphics-float.onnx")
    quant_pre_process(exact, exact, skip_symbolic_shape=True)
    # Weights of seven bits cannot overflow on processors that lack VNNI.
    quantization.quantize_static(
        exact, args.work / "graphics.onnx", Calibration(args.pictures), quantization.QuantFormat.QOperator,
        per_channel=True, reduce_range=True, activation_type=quantization.QuantType.QUInt8,
        nodes_to_exclude=["/head/Conv"], extra_options={"CalibMovingAverage": True, "CalibMovingAverageConstant": 0.05},
    )  # fmt: skip


if __name__ == "__main__":
    main()
