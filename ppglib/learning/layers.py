"""Layers that more than one method's networks are built from."""

import torch
from torch import Tensor, nn


class Conv(nn.Conv2d):
    """A convolution along time that divides the length by `stride`.

    Only the signal is channels-last, because safetensors refuses weights in that layout.
    """

    def __init__(
        self, inputs: int, outputs: int, kernel: int = 1, dilation: int = 1, stride: int = 1
    ) -> None:
        padding = dilation * ((kernel - 1) // 2)
        super().__init__(inputs, outputs, (1, kernel), (1, stride), (0, padding), (1, dilation))

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input).contiguous(memory_format=torch.channels_last)
