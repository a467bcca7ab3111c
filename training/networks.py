"""The networks. The U-Nets work at half size and below, so that they are cheap on a CPU."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from vidinpaint.detect.dust.network import LAYERS as DUST_LAYERS
from vidinpaint.detect.scratches import features
from vidinpaint.detect.wear.network import LAYERS, Wear
from vidinpaint.networks.matte import Logits


class Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.a, self.b = (nn.Conv2d(width, width, 3, padding=1) for _ in range(2))
        nn.init.zeros_(self.b.weight)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.b(functional.relu(self.a(x)))


class UNet(nn.Module):
    """From planes with sides in multiples of 32, to logits of the same size."""

    def __init__(self, inputs: int, widths: Sequence[int], outputs: int) -> None:
        super().__init__()
        self.shrink = nn.ModuleList(
            [nn.Conv2d(inputs, widths[0], 4, 2, 1), *(nn.Conv2d(a, b, 2, 2) for a, b in pairwise(widths))]
        )
        self.down = nn.ModuleList(map(Block, widths))
        self.grow = nn.ModuleList(nn.Conv2d(b, 4 * a, 1) for a, b in pairwise(widths))
        self.up = nn.ModuleList(map(Block, widths[:-1]))
        self.head = nn.Conv2d(widths[0], 4 * outputs, 3, padding=1)
        nn.init.zeros_(self.head.weight)
        self.example, self.free_axes = torch.zeros(1, inputs, 96, 96), {2: "height", 3: "width"}

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for shrink, block in zip(self.shrink, self.down, strict=True):
            skips.append(x := block(shrink(x)))
        for grow, block, skip in list(zip(self.grow, self.up, skips, strict=False))[::-1]:
            x = block(skip + functional.pixel_shuffle(grow(x), 2))
        return functional.pixel_shuffle(self.head(x), 2)


class MatteNet(UNet):
    """From the RGB of three frames in 0..1, to logits for the middle one."""

    def __init__(self) -> None:
        super().__init__(9, (16, 32, 48, 64, 96), len(Logits._fields))

    def forward(self, x: Tensor) -> Tensor:
        before, now, after = x.split(3, 1)
        return super().forward(torch.cat([4 * now - 2, 6 * (before - now), 6 * (after - now)], 1))


class DustNet(UNet):
    def __init__(self) -> None:
        super().__init__(DUST_LAYERS, (8, 16, 32, 48, 48), 1)


class ScratchNet(nn.Module):
    """From the strips along lines, to the log odds that each is a scratch."""

    def __init__(self) -> None:
        super().__init__()
        self.convolutions = nn.ModuleList(
            [nn.Conv2d(features.LAYERS - 1, 24, (1, 5), padding=(0, 2)), nn.Conv2d(24, 32, (3, 4), 2, 1)]
        )
        self.convolutions += [nn.Conv2d(32, 32, 3, padding=1), nn.Conv2d(32, 32, (3, 4), 2, 1)]
        self.mix = nn.Linear(2 * 32 * features.COLUMNS // 4 + features.NUMBERS, 96)
        self.hidden, self.head = nn.Linear(96, 48), nn.Linear(48, 1)
        self.example = torch.zeros(2, features.LAYERS, features.PIECES, features.COLUMNS)
        self.free_axes = {0: "lines"}

    def forward(self, strips: Tensor) -> Tensor:
        x, numbers = strips[:, :-1], strips[:, -1].flatten(1)[:, : features.NUMBERS]
        for convolution in self.convolutions:
            x = functional.relu(convolution(x))
        x = functional.relu(self.mix(torch.cat([x.mean(2).flatten(1), x.amax(2).flatten(1), numbers], 1)))
        return self.head(functional.relu(self.hidden(x)))[:, 0]


class WearNet(nn.Module):
    """A U-Net with a second path that looks far up and down at full sharpness across, as a scratch needs."""

    def __init__(self, widths: Sequence[int] = (16, 32, 48, 64), tall: int = 32) -> None:
        super().__init__()
        self.stem, self.fine = nn.Conv2d(LAYERS, 24, 2, 2), nn.Conv2d(24, widths[0], 3, padding=1)
        self.shrink = nn.ModuleList(nn.Conv2d(a, b, 2, 2) for a, b in pairwise(widths))
        self.down = nn.ModuleList(
            [Block(widths[1]), Block(widths[2]), nn.Sequential(Block(widths[3]), Block(widths[3]))]
        )
        self.grow = nn.ModuleList(nn.Conv2d(b, 4 * a, 1) for a, b in pairwise(widths))
        self.up = nn.ModuleList(nn.Conv2d(width, width, 3, padding=1) for width in widths[:-1])
        self.gather, self.spread = nn.Conv2d(24 + widths[0], tall, 1), nn.Conv2d(tall, widths[0], 1)
        self.along = nn.ModuleList(
            nn.Conv2d(tall, tall, 3, padding=(step, 1), dilation=(step, 1)) for step in (1, 1, 3)
        )
        self.head = nn.Conv2d(widths[0], 4 * len(Wear._fields), 1)
        nn.init.zeros_(self.head.weight)
        self.example, self.free_axes = torch.zeros(1, LAYERS, 96, 96), {2: "height", 3: "width"}

    def forward(self, x: Tensor) -> Tensor:
        stem = functional.relu(self.stem(x))
        skips = [x := self.fine(stem)]
        columns = self.gather(
            torch.cat([functional.avg_pool2d(each, (8, 1)) for each in (stem, functional.relu(x))], 1)
        )
        for convolution in self.along:
            columns = columns + convolution(functional.relu(columns))
        for shrink, block in zip(self.shrink, self.down, strict=True):
            skips.append(x := block(shrink(functional.relu(x))))
        skips[0] = skips[0] + functional.interpolate(self.spread(functional.relu(columns)), scale_factor=(8, 1))
        for grow, convolution, skip in list(zip(self.grow, self.up, skips, strict=False))[::-1]:
            x = skip + functional.pixel_shuffle(grow(functional.relu(x)), 2)
            x = x + convolution(functional.relu(x))
        return 4 * functional.pixel_shuffle(self.head(functional.relu(x)), 2) - 5
