"""The patch search on a GPU, or in numba's simulator of one."""

import os
import subprocess
import sys

import cv2
import numpy as np
import pytest
from numba import cuda


@pytest.fixture
def remove(tmp_path):
    random = np.random.default_rng(0)
    image = np.tile(random.integers(0, 255, (5, 6, 3), np.uint8), (4, 4, 1))  # repeats make ties
    image[::3] += random.integers(0, 3, image[::3].shape, np.uint8)
    cv2.imwrite(str(tmp_path / "in.png"), image)

    def run(method, device, simulated):
        flags = ["--box", "9,8,4,3", "--method", method, "--device", device, "--overwrite"]
        command = [sys.executable, "-m", "vidinpaint", "remove", "in.png", "-o", f"{device}.png", *flags]
        environment = os.environ | {"NUMBA_ENABLE_CUDASIM": str(int(simulated))}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("simulated", [True, False], ids=["simulator", "GPU"])
@pytest.mark.parametrize("method", ["exemplar:patch=3", "local-optimisation:patch=3,candidates=3,neighbours=1"])
def test_it_chooses_the_patches_that_the_cpu_does(remove, tmp_path, method, simulated):
    if not simulated and not cuda.is_available():
        pytest.skip("there is no GPU")
    for device in ("cpu", "cuda"):
        assert (run := remove(method, device, simulated)).returncode == 0, run.stderr
    assert np.array_equal(*(cv2.imread(str(tmp_path / name)) for name in ("cpu.png", "cuda.png")))


@pytest.mark.parametrize("method", ["exemplar", "auto"])
def test_without_a_gpu_the_flag_gets_one_line(remove, tmp_path, monkeypatch, method):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    run = remove(method, "cuda", False)
    assert run.returncode == 2 and run.stderr.count("\n") == 1 and "no NVIDIA GPU" in run.stderr
    assert not (tmp_path / "cuda.png").exists()


def test_the_kernel_compiles_to_ptx():
    pytest.importorskip("numba_cuda", reason="needs the cuda extra")
    from numba import float32, int64

    from vidinpaint.repair.spatial.copying.cuda import _least_costs

    floats = float32[::1]
    types = (floats, floats, int64[::1], floats, *[int64] * 6, float32, floats)
    assert ".entry" in cuda.compile_ptx(_least_costs.py_func, types, cc=(8, 0))[0]
