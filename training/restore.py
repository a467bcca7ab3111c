"""Make WORK/start.pt from the graphics network that ships, so that its training can go on with `--start`."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn

from training.fonts import Typesetter
from training.graphics.art import Artist
from training.graphics.examples import Stock
from training.graphics.network import GraphicsNet
from training.graphics.shots import Footage
from training.train_graphics import batches
from vidinpaint.networks.network import own_model

SPREAD = 0.1  # of the weights, at most: before a batch norm, it only sets how fast they learn
BATCHES = 6  # from which the statistics of the batch norms are measured


def convolutions(path: Path) -> Iterator[tuple[Tensor, Tensor]]:
    """The weights and biases, in the order in which they are used, with the batch norms folded in."""
    graph = onnx.load(path).graph
    values = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)).float() for each in graph.initializer}
    for node in sorted((each for each in graph.node if each.op_type == "QLinearConv"), key=lambda each: each.input[3]):
        given, weight, scale, bias = (values[node.input[i]] for i in (1, 3, 4, 8))
        yield weight * scale[:, None, None, None], bias * scale * given
    yield values["head.weight"], values["head.bias"]


@torch.no_grad()
def restore(model: GraphicsNet, path: Path, examples: Tensor) -> None:
    stored, pending = convolutions(path), []

    def fill(convolution: nn.Conv2d, _: object) -> None:
        weight, bias = next(stored)
        if convolution is model.head:
            convolution.load_state_dict({"weight": weight, "bias": bias})
            return
        gain = min(SPREAD, convolution.weight.std()) / weight.std((1, 2, 3)).clamp(min=1e-6)
        convolution.weight.copy_(weight * gain[:, None, None, None])
        pending.append((gain, bias))

    def unfold(norm: nn.BatchNorm2d, given: tuple[Tensor]) -> None:
        gain, bias = pending.pop()
        variance, mean = torch.var_mean(given[0], (0, 2, 3))
        state = {"weight": (variance + norm.eps).sqrt() / gain, "bias": mean / gain + bias}
        norm.load_state_dict(norm.state_dict() | state | {"running_mean": mean, "running_var": variance})

    for module in model.modules():
        if isinstance(module, nn.Conv2d | nn.BatchNorm2d):
            module.register_forward_pre_hook(fill if isinstance(module, nn.Conv2d) else unfold)
    model.eval()(examples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path)
    parser.add_argument("work", type=Path)
    args, model = parser.parse_args(), GraphicsNet(pretrained=True)
    footage = Footage(args.pictures, kept_out=False)
    made = batches(footage, Stock(Artist(footage.still, Typesetter())), 0)
    restore(model, own_model("graphics"), torch.cat([next(made)[0][..., :160, :240] for _ in range(BATCHES)]))
    torch.save(model.state_dict(), args.work / "start.pt")


if __name__ == "__main__":
    main()
