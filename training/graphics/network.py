"""The first three stages of an ImageNet ResNet-18 (He et al., 2016), with a light decoder."""

import timm
import torch
from torch import Tensor, nn
from torch.nn import functional

from vidinpaint.networks.graphics import LAYERS, Marks

BACKBONE = "resnet18.a1_in1k"
_STEM_LAYERS = 4  # the others join through a cheaper path


def _unit(given: int, made: int, size: int = 3, stride: int = 1, dilation: int = 1) -> nn.Module:
    convolution = nn.Conv2d(given, made, size, stride, dilation * (size // 2), dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(made), nn.ReLU())


class GraphicsNet(nn.Module):
    """From `models.graphics.layers`, to logits at half their size."""

    def __init__(self, pretrained: bool) -> None:
        super().__init__()
        resnet = timm.create_model(BACKBONE, pretrained=pretrained)
        self.conv1, self.bn1 = nn.Conv2d(_STEM_LAYERS, 64, 7, 2, 3, bias=False), resnet.bn1
        self.conv1.weight.data = functional.pad(resnet.conv1.weight.data, (0, 0, 0, 0, 0, _STEM_LAYERS - 3))
        self.layer1, self.layer2, self.layer3 = resnet.layer1, resnet.layer2, resnet.layer3
        self.time = nn.Sequential(_unit(LAYERS - _STEM_LAYERS, 16, 3, 2), _unit(16, 64, 3, 2))
        nn.init.constant_(self.time[1][1].weight, 0.2)
        self.top = _unit(256, 64, 1)
        self.context = nn.ModuleList(_unit(64, 64, dilation=each) for each in (2, 4))
        for unit in self.context:
            nn.init.constant_(unit[1].weight, 0.2)
        self.up8 = nn.Sequential(_unit(192, 48, 1), _unit(48, 48))
        self.up4 = nn.Sequential(_unit(112, 32, 1), _unit(32, 32))
        self.head = nn.Conv2d(32, 4 * len(Marks._fields), 1)
        nn.init.constant_(self.head.bias, -2)
        self.example, self.free_axes = torch.zeros(1, LAYERS, 96, 96), {2: "height", 3: "width"}

    def forward(self, x: Tensor) -> Tensor:
        stem, rest = (each.contiguous(memory_format=torch.channels_last) for each in x.split(_STEM_LAYERS, 1))
        fourth = functional.max_pool2d(functional.relu(self.bn1(self.conv1(stem))), 3, 2, 1)
        fourth = self.layer1(fourth + self.time(rest))
        eighth = self.layer2(fourth)
        y = self.top(self.layer3(eighth))
        for unit in self.context:
            y = y + unit(y)
        y = self.up8(torch.cat([functional.interpolate(y, scale_factor=2), eighth], 1))
        y = self.up4(torch.cat([functional.interpolate(y, scale_factor=2), fourth], 1))
        return functional.pixel_shuffle(self.head(y), 2)
