"""Motion between two pictures, block by block and coarse to fine.

Unlike optical flow it is not drawn to a speck that only one picture has: the cost of a pixel is capped, and a block
pays for differing from those beside it. It ignores flicker, and takes about 3 ms a megapixel.

References: de Haan et al., "True-motion estimation with 3-D recursive search block matching", IEEE Trans. CSVT 3(5),
1993, for trying the vectors of nearby blocks.
"""

from typing import Any

import cv2
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import inlined, kernel

BLOCK = 8
_WINDOW = 16  # the square that is compared, centred on the block
_MARGIN = 16
_CAP = 24
_STIFFNESS = 20  # the cost of each pixel of difference from each adjoining block's step, up to `_FREE`
_FREE = 5
_COARSEST = 64
_COARSE_REACH = 6
_LIGHTING_LEVEL = 4  # what is taken out as flicker is so broad that a speck leaves no halo in it


def pyramid(plane: Floats) -> list[Array]:
    """The detail of a plane at a fixed contrast, as padded 8-bit images that halve in size."""
    ranked = np.sort(plane[::9, ::9], axis=None)
    low, high = float(ranked[len(ranked) // 20]), float(ranked[len(ranked) * 19 // 20])
    gain = 130 / max(high - low, 0.06 * abs(high), 1e-9)
    image = cv2.addWeighted(plane, gain, plane, 0, 120 - gain * (low + high) / 2, dtype=cv2.CV_8U)
    images = [image]
    while max(image.shape) > _COARSEST and min(image.shape) >= 2 * BLOCK:
        images.append(image := cv2.pyrDown(image))
    levels: list[Array] = []
    for level, image in reversed(list(enumerate(images))):
        if level >= _LIGHTING_LEVEL or not levels:
            lighting = cv2.blur(cv2.medianBlur(image, 5), (5, 5))
        else:
            lighting = cv2.pyrUp(lighting, dstsize=image.shape[::-1])
        detail = cv2.addWeighted(image, 1, lighting, -1, 128)
        levels.append(cv2.copyMakeBorder(detail, *[_MARGIN] * 4, cv2.BORDER_CONSTANT, value=128))
    return levels[::-1]


def block_motion(first: list[Array], second: list[Array]) -> Floats:
    """(rows, columns, 2): the steps in x and y from each block of the first pyramid's picture to the second's."""
    steps = np.zeros((1, 1, 2), np.int32)
    for level in reversed(range(len(first))):
        reach = _COARSE_REACH if level == len(first) - 1 else 0
        steps = _match(first[level], second[level], steps, reach, 2 if level else 1)
    return _fractions(first[0], second[0], steps)


@kernel
def fall_back(first: Array, motion: Floats, usual: Floats, second: Array, to_second: Floats) -> None:
    """Give a block its `usual` step, unless its own finds in `first` more like what `to_second` finds in `second`.

    The images are the finest levels of two pyramids, and `usual` has a step for each 2x2 blocks.
    """
    for row in range(motion.shape[0]):
        for column in range(motion.shape[1]):
            own_x, own_y = motion[row, column, 0], motion[row, column, 1]
            x, y = usual[row // 2, column // 2, 0], usual[row // 2, column // 2, 1]
            if abs(own_x - x) + abs(own_y - y) > 1.5:
                there = _offset(second, row, column, round(to_second[row, column, 0]), round(to_second[row, column, 1]))
                own = _mismatch(first, _offset(first, row, column, round(own_x), round(own_y)), second, there)
                if _mismatch(first, _offset(first, row, column, round(x), round(y)), second, there) < own + 50:
                    motion[row, column, 0], motion[row, column, 1] = x, y


@intrinsic
def _mismatch(_: Any, first: Any, at: Any, second: Any, there: Any) -> Any:
    """The sum of capped differences between two windows, given by their offsets in 8-bit images of one width."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        images = [context.make_array(signature.args[index])(context, builder, args[index]) for index in (0, 2)]
        width = builder.extract_value(images[0].shape, 1)
        narrow, wide = (ir.VectorType(ir.IntType(bits), _WINDOW) for bits in (8, 16))
        cap, sums = ir.Constant(narrow, [_CAP] * _WINDOW), ir.Constant(wide, None)
        for row in range(_WINDOW):
            starts = (builder.add(args[index], builder.mul(width, width.type(row))) for index in (1, 3))
            a, b = (
                builder.load(builder.bitcast(builder.gep(image.data, [start]), narrow.as_pointer()), align=1)
                for image, start in zip(images, starts, strict=True)
            )
            above = builder.icmp_unsigned(">", a, b)
            gap = builder.sub(builder.select(above, a, b), builder.select(above, b, a))
            gap = builder.select(builder.icmp_unsigned("<", gap, cap), gap, cap)
            sums = builder.add(sums, builder.zext(gap, wide))
        add_up = builder.module.declare_intrinsic(
            "llvm.vector.reduce.add.v16i16", fnty=ir.FunctionType(wide.element, [wide])
        )
        return builder.zext(builder.call(add_up, [sums]), width.type)

    return types.intp(first, types.intp, second, types.intp), generate


@inlined
def _offset(image: Array, row: int, column: int, dx: int, dy: int) -> int:
    """Where the window of a moved block starts, kept inside the padded image."""
    (height, width), corner = image.shape, _MARGIN - (_WINDOW - BLOCK) // 2
    y, x = corner + BLOCK * row + dy, corner + BLOCK * column + dx
    return min(max(y, 0), height - _WINDOW) * width + min(max(x, 0), width - _WINDOW)


@inlined
def _cost(first: Array, second: Array, row: int, column: int, dx: int, dy: int) -> int:
    return _mismatch(first, _offset(first, row, column, 0, 0), second, _offset(second, row, column, dx, dy))


@inlined
def _roughness(steps: Array, row: int, column: int, dx: int, dy: int) -> int:
    rows, columns, total = steps.shape[0], steps.shape[1], 0
    for y, x in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
        if 0 <= y < rows and 0 <= x < columns:
            total += min(abs(steps[y, x, 0] - dx) + abs(steps[y, x, 1] - dy), _FREE)
    return _STIFFNESS * total


@kernel
def _match(first: Array, second: Array, coarse: Array, reach: int, sweeps: int) -> Array:
    """Whole steps: each block starts from the coarser level, tries its neighbours' steps, then walks downhill."""
    rows, columns = -(-(first.shape[0] - 2 * _MARGIN) // BLOCK), -(-(first.shape[1] - 2 * _MARGIN) // BLOCK)
    steps = np.empty((rows, columns, 2), np.int32)
    for row in range(rows):
        for column in range(columns):
            y, x = min(row // 2, coarse.shape[0] - 1), min(column // 2, coarse.shape[1] - 1)
            steps[row, column, 0], steps[row, column, 1] = 2 * coarse[y, x, 0], 2 * coarse[y, x, 1]
            least = 1 << 30
            for dy in range(-reach, reach + 1 if reach else 0):
                for dx in range(-reach, reach + 1):
                    cost = _cost(first, second, row, column, dx, dy) + _STIFFNESS * (abs(dx) + abs(dy))
                    if cost < least:
                        least, steps[row, column, 0], steps[row, column, 1] = cost, dx, dy
    for sweep in range(sweeps):
        for turn in range(rows * columns):
            row, column = divmod(rows * columns - 1 - turn if sweep else turn, columns)
            least, best_x, best_y, from_x, from_y = 1 << 30, 1 << 20, 0, 0, 0
            for trial in range(10 + 4 * (3 if sweeps > 1 else 1)):
                if trial < 9:  # itself, then the blocks one and two away
                    away = (trial + 3) // 4
                    y = min(max(row + away * ((trial % 4 == 1) - (trial % 4 == 2)), 0), rows - 1)
                    x = min(max(column + away * ((trial % 4 == 3) - (trial % 4 == 0)), 0), columns - 1)
                    dx, dy = steps[y, x, 0], steps[y, x, 1]
                elif trial == 9:
                    dx = dy = 0
                else:
                    side = (trial - 10) % 4
                    if side == 0:
                        if trial > 10 and best_x == from_x and best_y == from_y:
                            break
                        from_x, from_y = best_x, best_y
                    dx, dy = from_x + (side == 0) - (side == 1), from_y + (side == 2) - (side == 3)
                if dx != best_x or dy != best_y:
                    cost = _cost(first, second, row, column, dx, dy)
                    if cost < least:
                        cost += _roughness(steps, row, column, dx, dy)
                        if cost < least:
                            least, best_x, best_y = cost, dx, dy
            steps[row, column, 0], steps[row, column, 1] = best_x, best_y
    return steps


@kernel
def _fractions(first: Array, second: Array, steps: Array) -> Floats:
    """Add the fraction of a pixel at which the cost, taken to be V-shaped, is least."""
    motion = np.empty(steps.shape, np.float32)
    for row in range(steps.shape[0]):
        for column in range(steps.shape[1]):
            dx, dy = steps[row, column, 0], steps[row, column, 1]
            here = _cost(first, second, row, column, dx, dy)
            for axis in range(2):
                before = _cost(first, second, row, column, dx - 1 + axis, dy - axis)
                after = _cost(first, second, row, column, dx + 1 - axis, dy + axis)
                fraction = 0.5 * (before - after) / (max(max(before, after) - here, 0) + _STIFFNESS)
                motion[row, column, axis] = steps[row, column, axis] + min(max(fraction, -0.75), 0.75)
    return motion


@intrinsic
def _filter(_: Any, target: Any, at: Any, source: Any, start: Any, stride: Any, taps: Any) -> Any:
    """Store a block's row: the sum of four rows of `source`, `stride` apart, each times its tap."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), BLOCK)
        to, data = (context.make_array(signature.args[index])(context, builder, args[index]).data for index in (0, 2))
        total = ir.Constant(vector, None)
        for tap in range(4):
            address = builder.gep(data, [builder.add(args[3], builder.mul(args[4], args[4].type(tap)))])
            weight = ir.Constant(vector, None)
            for lane in range(BLOCK):
                weight = builder.insert_element(weight, builder.extract_value(args[5], tap), ir.IntType(32)(lane))
            row = builder.load(builder.bitcast(address, vector.as_pointer()), align=4)
            total = builder.fadd(total, builder.fmul(row, weight))
        builder.store(total, builder.bitcast(builder.gep(to, [args[1]]), vector.as_pointer()), align=4)

    return types.void(target, types.intp, source, types.intp, types.intp, taps), generate


@inlined
def _taps(t: float) -> tuple[Any, Any, Any, Any]:
    """Catmull-Rom weights."""
    a, b, d = -0.5 * t * (1 - t) * (1 - t), (1.5 * t - 2.5) * t * t + 1, -0.5 * t * t * (1 - t)
    return np.float32(a), np.float32(b), np.float32(1 - a - b - d), np.float32(d)


def warp_blocks(plane: Floats, motion: Floats, rect: Rect) -> Floats:
    """The second picture's contiguous `plane`, moved to fit `rect` of the first."""
    whole = rect.aligned(BLOCK)
    steps = motion[whole.scaled(1 / BLOCK, 1 / BLOCK).slices] + np.array(whole[:2], np.float32)
    return np.ascontiguousarray(_warp_blocks(plane, steps)[rect.inside(whole).slices])


@kernel
def _warp_blocks(plane: Floats, motion: Floats) -> Floats:
    (height, width), (rows, columns, _) = plane.shape, motion.shape
    moved = np.empty((rows * BLOCK, columns * BLOCK), np.float32)
    side = BLOCK + 3
    patch, across = np.empty((side, side), np.float32), np.empty((side, BLOCK), np.float32)
    for row in range(rows):
        for column in range(columns):
            dx, dy = motion[row, column, 0], motion[row, column, 1]
            left, top = column * BLOCK + int(np.floor(dx)) - 1, row * BLOCK + int(np.floor(dy)) - 1
            taps = _taps(dx - np.floor(dx))
            if 0 <= left <= width - side and 0 <= top <= height - side:
                for y in range(side):
                    _filter(across, y * BLOCK, plane, (top + y) * width + left, 1, taps)
            else:
                for y in range(side):
                    for x in range(side):
                        patch[y, x] = plane[min(max(top + y, 0), height - 1), min(max(left + x, 0), width - 1)]
                    _filter(across, y * BLOCK, patch, y * side, 1, taps)
            taps = _taps(dy - np.floor(dy))
            for y in range(BLOCK):
                _filter(moved, ((row * BLOCK + y) * columns + column) * BLOCK, across, y * BLOCK, BLOCK, taps)
    return moved
