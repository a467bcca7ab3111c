"""What training any of the networks takes: its flags, the optimiser, checkpoints and the export."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import torch
from torch import Tensor

RATE, WARM_UP, DECAY, MOMENTUM = 2e-3, 100, 0.03, 0.93
BFLOAT16 = torch.cpu._is_avx512_bf16_supported()  # three times as quick where it is native, and far slower elsewhere


def arguments(description: str | None, steps: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("pictures", type=Path, help="a folder of JPEG or PNG pictures, and perhaps MP4 clips")
    parser.add_argument("work", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--minutes", type=float, help="run for so long instead; such a run cannot be repeated exactly")
    parser.add_argument("--rate", type=float, default=RATE, help="of learning")
    parser.add_argument("--start", type=Path, help="a checkpoint to begin from")
    parser.add_argument("--hold-out", nargs="*", default=["DejaVu Serif"], help="font families to keep for testing")
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(args.seed)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(0)
    return args


def orthogonal(matrix: Tensor) -> Tensor:
    """The update of Muon (Jordan et al., 2024): Newton-Schulz steps bring the singular values near 1."""
    x = matrix.T if (tall := matrix.shape[0] > matrix.shape[1]) else matrix
    x = (x / (x.norm() + 1e-12)).to(torch.bfloat16 if BFLOAT16 else x.dtype)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return (x.T if tall else x).float()


def export(model: Any, path: Path) -> None:
    names = {"input_names": ["frames"], "output_names": ["logits"]}
    axes = dict.fromkeys(("frames", "logits"), model.free_axes)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        torch.onnx.export(model, (model.example,), path, dynamo=False, dynamic_axes=axes, **names)


def train(
    name: str, model: Any, batches: Iterator[Any], losses: Callable[..., Tensor], args: argparse.Namespace
) -> None:
    """Writes `name`.pt and `name`.onnx in the work folder as it goes."""
    model = model.to(memory_format=torch.channels_last)
    if args.start:
        model.load_state_dict(torch.load(args.start))
    inner = {
        each: torch.zeros_like(each) for each in model.parameters() if each.ndim > 1 and each is not model.head.weight
    }
    adam = torch.optim.Adam([each for each in model.parameters() if each not in inner], betas=(0.9, 0.98))
    began, mean = time.monotonic(), torch.zeros(1)
    for step, batch in enumerate(batches, 1):
        done = (time.monotonic() - began) / 60 / args.minutes if args.minutes else step / args.steps
        rate = adam.param_groups[0]["lr"] = args.rate * min(1, step / WARM_UP) * max(0, min(1, 1.25 * (1 - done)))
        model.zero_grad()
        (loss := losses(model, batch)).sum().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        adam.step()
        with torch.no_grad():
            for weight, momentum in inner.items():
                update = weight.grad.lerp(momentum.lerp_(weight.grad, 1 - MOMENTUM), MOMENTUM).flatten(1)
                scale = 0.2 * max(update.shape) ** 0.5  # to the size of Adam's updates
                weight.mul_(1 - rate * DECAY).sub_(orthogonal(update).reshape_as(weight), alpha=rate * scale)
            mean = mean.lerp(loss, max(1 / step, 0.005))
        if step % 500 == 0 or done >= 1:
            torch.save(model.state_dict(), args.work / f"{name}.pt")
            export(model, args.work / f"{name}.onnx")
            print(f"step {step}, {done:.0%}: losses {np.round(mean.numpy(), 4)}", flush=True)
        if done >= 1:
            break
