"""Motion between two pictures with holes in them, as one vector for each cell of a mesh.

Pictures are float32 with NaN in their holes, so that a fixed overlay never reads as standing still. Each cell takes
Lucas-Kanade steps on what both pictures show. An edge-preserving smoothness term carries the motion into holes and
flat areas.

References: Lucas and Kanade, "An iterative image registration technique with an application to stereo vision", 1981.
"""

import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import inlined, kernel
from vidinpaint.ops.simd import SPAN, hsum, load_halves, load_span, store_span, vmax, vmin

CELL = SPAN // 2  # two rows of a cell are worked on at once
_AREA = CELL * CELL
#: What `refine` measures in each cell: the share of its pixels that were compared, the variance of their
#: difference, and their mean in each picture.
SEEN, ERROR, MEAN, OTHER_MEAN = range(4)
_NOISE = np.float32((1.5 / 255) ** 2)
LONGEST_STEP = 2  # pixels; a linear step is good for about one
_FEWEST = 6  # pixels for a cell to count


def pyramid(base: Floats, smallest: int = 24) -> list[Floats]:
    """`base` and its halvings. A pixel is NaN when most of those under it are."""
    levels = [base]
    while max(levels[-1].shape) >= 2 * smallest and min(levels[-1].shape) >= CELL:
        half = np.empty((levels[-1].shape[0] // 2, levels[-1].shape[1] // 2), np.float32)
        _halve(levels[-1], half)
        levels.append(half)
    return levels


def slopes_of(image: Floats, left: int, top: int, rows: int, columns: int) -> Floats:
    """Brightness and its two slopes for each pixel of each cell: (rows, columns, 3, 64), NaN where unknown."""
    cells = np.empty((rows, columns, 3, _AREA), np.float32)
    _gather_cells(image, left, top, cells)
    return cells


def refine(
    cells: Floats, other: Floats, left: int, top: int, flow: Floats, prior: Floats, stiffness: float, steps: int,
    adopt: bool = False,
) -> Floats:  # fmt: skip
    """Improve `flow`, (2, rows, columns), in place, and return the (4, rows, columns) measures of its last step.

    `cells` is from `slopes_of`, with its corner at `left`, `top`. What is kept smooth is `flow - prior`. With `adopt`,
    cells first take over a neighbour's vector where it fits clearly better, which finds the edges of moving things.
    """
    measures = np.empty((4, *flow.shape[1:]), np.float32)
    _refine(cells, other, left, top, flow, prior, np.float32(stiffness), steps, adopt, measures)
    return measures


def reached(rect: Rect, flow: Floats) -> Rect:
    """All that `rect` can cover when it is moved by any of the vectors."""
    vectors = flow.reshape(2, -1)
    low, high = np.floor(vectors.min(axis=1)), np.ceil(vectors.max(axis=1))
    return rect.moved(*map(int, low)).union(rect.moved(*map(int, high)))


def doubled(flow: Floats, rows: int, columns: int) -> Floats:
    """A mesh's vectors on the next finer level of the pyramid."""
    finer = np.empty((2, rows, columns), np.float32)
    _double(flow, finer)
    return finer


@kernel
def _double(flow: Floats, finer: Floats) -> None:
    rows, columns = flow.shape[1:]
    for axis in range(2):
        for y in range(finer.shape[1]):
            row, other_row = min(y // 2, rows - 1), max(0, min(rows - 1, y // 2 + 2 * (y & 1) - 1))
            for x in range(finer.shape[2]):
                column, other = min(x // 2, columns - 1), max(0, min(columns - 1, x // 2 + 2 * (x & 1) - 1))
                near = 3 * flow[axis, row, column] + flow[axis, row, other]
                finer[axis, y, x] = (3 * near + 3 * flow[axis, other_row, column] + flow[axis, other_row, other]) / 8


@kernel
def _halve(image: Floats, half: Floats) -> None:
    zero, one = np.float32(0), np.float32(1)
    for y in range(half.shape[0]):
        above, below, row = image[2 * y], image[2 * y + 1], half[y]
        for x in range(len(row)):
            a, b, c, d = above[2 * x], above[2 * x + 1], below[2 * x], below[2 * x + 1]
            count = (one if a == a else zero) + (one if b == b else zero)
            count += (one if c == c else zero) + (one if d == d else zero)
            known = (
                (a if a == a else zero) + (b if b == b else zero) + (c if c == c else zero) + (d if d == d else zero)
            )
            row[x] = known / count if count > 1.5 else np.float32(np.nan)


@inlined
def _window(image: Floats, left: int, top: int, side: int, window: Floats) -> None:
    """Copy a square that crosses the picture's edge, with NaN beyond it."""
    for y in range(side):
        for x in range(side):
            inside = 0 <= top + y < image.shape[0] and 0 <= left + x < image.shape[1]
            window[y * side + x] = image[top + y, left + x] if inside else np.nan


@kernel
def _gather_cells(image: Floats, left: int, top: int, cells: Floats) -> None:
    height, width = image.shape
    flat, window = image.ravel(), np.empty((CELL + 2) ** 2, np.float32)
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            x, y, target = left + column * CELL - 1, top + row * CELL - 1, (row * cells.shape[1] + column) * 3 * _AREA
            if x < 0 or y < 0 or x + CELL + 2 > width or y + CELL + 2 > height:
                _window(image, x, y, CELL + 2, window)
                _slopes(window, CELL + 3, CELL + 2, cells, target)
            else:
                _slopes(flat, (y + 1) * width + x + 1, width, cells, target)


@inlined
def _slopes(source: Floats, start: int, stride: int, cells: Floats, target: int) -> None:
    for line in range(0, CELL, 2):
        at, to = start + line * stride, target + line * CELL
        across = (load_halves(source, at + 1, at + stride + 1) - load_halves(source, at - 1, at + stride - 1)) * 0.5
        along = (load_halves(source, at + stride, at + 2 * stride) - load_halves(source, at - stride, at)) * 0.5
        store_span(cells, to, load_halves(source, at, at + stride) + (across + along) * 0)  # NaN if any of them is
        store_span(cells, to + _AREA, across)
        store_span(cells, to + 2 * _AREA, along)


@inlined
def _sample(other: Floats, flat: Floats, x: float, y: float, window: Floats, moved: Floats) -> None:
    """The cell whose corner is at `x`, `y`, interpolated."""
    left, top = int(np.floor(x)), int(np.floor(y))
    if left < 0 or top < 0 or left + CELL >= other.shape[1] or top + CELL >= other.shape[0]:
        _window(other, left, top, CELL + 1, window)
        _interpolate(window, 0, CELL + 1, x - left, y - top, moved)
    else:
        _interpolate(flat, top * other.shape[1] + left, other.shape[1], x - left, y - top, moved)


@inlined
def _interpolate(source: Floats, start: int, stride: int, across: float, along: float, moved: Floats) -> None:
    for line in range(0, CELL, 2):
        first, second, third = start + line * stride, start + (line + 1) * stride, start + (line + 2) * stride
        above, below = load_halves(source, first, second), load_halves(source, second, third)
        above += (load_halves(source, first + 1, second + 1) - above) * across
        below += (load_halves(source, second + 1, third + 1) - below) * across
        store_span(moved, line * CELL, above + (below - above) * along)


@inlined
def _or_zero(values: Floats) -> Floats:
    """NaN is neither lower nor higher than 0."""
    return vmin(values, 0) + vmax(values, 0)


@inlined
def _residual(cells: Floats, cell: int, moved: Floats) -> float | np.float32:
    counts = sums = squares = _or_zero(load_span(moved, 0) * 0)
    for at in range(0, _AREA, SPAN):
        difference = load_span(moved, at) - load_span(cells, 3 * _AREA * cell + at)
        counts += vmax(difference * 0 + 1, 0)
        difference = _or_zero(difference)
        sums, squares = sums + difference, squares + difference * difference
    count = hsum(counts)
    return (hsum(squares) - np.float32(0.9) * hsum(sums) ** 2 / count) / count if count >= 24 else np.inf


@kernel
def search(cells: Floats, other: Floats, flow: Floats, reach: int) -> None:
    """Let each cell of a whole picture's mesh jump up to `reach` pixels to a clearly better match."""
    flat, window, moved = other.ravel(), np.empty((CELL + 1) ** 2, np.float32), np.empty(_AREA, np.float32)
    side = 2 * reach + 1
    for row in range(flow.shape[1]):
        for column in range(flow.shape[2]):
            u, v, best = flow[0, row, column], flow[1, row, column], np.float32(0)
            for attempt in range(side * side):
                down, across = divmod((attempt + side * side // 2) % (side * side), side)  # the centre comes first
                x, y = u + across - reach, v + down - reach
                _sample(other, flat, column * CELL + x, row * CELL + y, window, moved)
                residual = np.float32(_residual(cells, row * cells.shape[1] + column, moved))
                if attempt == 0:
                    best = np.float32(0.6) * residual - 2 * _NOISE
                    if not 0 < best < np.inf:
                        break
                elif residual < best:
                    best, flow[0, row, column], flow[1, row, column] = residual, x, y


@kernel
def _adopt(cells: Floats, other: Floats, left: int, top: int, flow: Floats, step: int) -> None:
    rows, columns = flow.shape[1:]
    flat, window, moved = other.ravel(), np.empty((CELL + 1) ** 2, np.float32), np.empty(_AREA, np.float32)
    for index in range(rows * columns):
        row, column = divmod(index if step > 0 else rows * columns - 1 - index, columns)
        best = np.float32(-1)
        for side in range(2):
            near_row, near_column = row - step * side, column - step * (1 - side)
            if not (0 <= near_row < rows and 0 <= near_column < columns):
                continue
            u, v = flow[0, near_row, near_column], flow[1, near_row, near_column]
            if abs(u - flow[0, row, column]) + abs(v - flow[1, row, column]) < 0.5:
                continue
            x, y = left + column * CELL, top + row * CELL
            if best < 0:
                _sample(other, flat, x + flow[0, row, column], y + flow[1, row, column], window, moved)
                best = np.float32(_residual(cells, row * cells.shape[1] + column, moved))
            if best < np.inf:
                _sample(other, flat, x + u, y + v, window, moved)
                residual = np.float32(_residual(cells, row * cells.shape[1] + column, moved))
                if residual + _NOISE < 0.8 * best:
                    best, flow[0, row, column], flow[1, row, column] = residual, u, v


@inlined
def _moments(cells: Floats, cell: int, moved: Floats) -> tuple[np.float32, ...]:
    """Sums over the pixels that both pictures show: of 1, the level, the slopes x and y, the difference d, and of
    products of the last three."""
    n = level = x = y = d = xx = xy = yy = xd = yd = dd = _or_zero(load_span(moved, 0) * 0)
    for at in range(0, _AREA, SPAN):
        own = load_span(cells, cell + at)
        difference = load_span(moved, at) - own
        unknown = difference * 0  # adding it spreads the NaN
        across = _or_zero(load_span(cells, cell + _AREA + at) + unknown)
        along = _or_zero(load_span(cells, cell + 2 * _AREA + at) + unknown)
        n, level, difference = n + vmax(unknown + 1, 0), level + _or_zero(own + unknown), _or_zero(difference)
        x, y, d, dd = x + across, y + along, d + difference, dd + difference * difference
        xx, xy, yy = xx + across * across, xy + across * along, yy + along * along
        xd, yd = xd + across * difference, yd + along * difference
    return (
        hsum(n), hsum(level), hsum(x), hsum(y), hsum(d), hsum(xx), hsum(xy), hsum(yy), hsum(xd), hsum(yd),
        hsum(dd),
    )  # fmt: skip


@kernel
def _linearise(
    cells: Floats, other: Floats, left: int, top: int, flow: Floats, system: Floats, measures: Floats
) -> None:
    """For each cell, the 2x2 matrix and right-hand side that its pixels set for its vector."""
    flat, window, moved = other.ravel(), np.empty((CELL + 1) ** 2, np.float32), np.empty(_AREA, np.float32)
    zero = np.float32(0)
    for row in range(flow.shape[1]):
        for column in range(flow.shape[2]):
            u, v, cell = flow[0, row, column], flow[1, row, column], 3 * _AREA * (row * cells.shape[1] + column)
            _sample(other, flat, left + column * CELL + u, top + row * CELL + v, window, moved)
            n, level, x, y, d, xx, xy, yy, xd, yd, dd = _moments(cells, cell, moved)
            for i in range(5):
                system[row, column, i] = 0
            for i in range(4):
                measures[i, row, column] = 0
            if n < _FEWEST:
                continue
            # Taking out most of the mean makes the step nearly blind to a change of exposure.
            k = np.float32(0.95) / n
            xx, xy, yy, xd, yd = xx - k * x * x, xy - k * x * y, yy - k * y * y, xd - k * x * d, yd - k * y * d
            ridge = n * _NOISE + np.float32(0.05) * (xx + yy)
            inverse = 1 / ((xx + ridge) * (yy + ridge) - xy * xy)
            explained = ((yy + ridge) * xd * xd - 2 * xy * xd * yd + (xx + ridge) * yd * yd) * inverse
            weight = 1 / (_AREA * (_NOISE + max(dd - k * d * d - explained, zero) / n + 0.01 * (xx + yy) / n))
            system[row, column, 0], system[row, column, 1] = weight * xx, weight * xy
            system[row, column, 2] = weight * yy
            system[row, column, 3] = weight * (xx * u + xy * v - xd)
            system[row, column, 4] = weight * (xy * u + yy * v - yd)
            measures[SEEN, row, column] = n / _AREA
            measures[ERROR, row, column] = max(dd - d * d / n, zero) / n
            measures[MEAN, row, column], measures[OTHER_MEAN, row, column] = level / n, (level + d) / n


@kernel
def _relax(system: Floats, flow: Floats, prior: Floats, stiffness: float, sweeps: int) -> None:
    """Over-relaxed sweeps on the two colours of a chessboard, over a mesh padded by one cell all round."""
    rows, columns = flow.shape[1:]
    width = columns + 2
    size = (rows + 2) * width
    work = np.zeros((9, size), np.float32)
    u, v, east, south, a, b, c, p, q = work[0], work[1], work[2], work[3], work[4], work[5], work[6], work[7], work[8]
    for row in range(rows):
        for column in range(columns):
            at = (row + 1) * width + column + 1
            u[at], v[at] = flow[0, row, column] - prior[0, row, column], flow[1, row, column] - prior[1, row, column]
    for row in range(rows):
        for column in range(columns):
            at = (row + 1) * width + column + 1
            if column + 1 < columns:
                east[at] = stiffness / (1 + 12 * ((u[at + 1] - u[at]) ** 2 + (v[at + 1] - v[at]) ** 2))
            if row + 1 < rows:
                south[at] = stiffness / (1 + 12 * ((u[at + width] - u[at]) ** 2 + (v[at + width] - v[at]) ** 2))
            xx, xy, yy = system[row, column, 0], system[row, column, 1], system[row, column, 2]
            p[at] = system[row, column, 3] - xx * prior[0, row, column] - xy * prior[1, row, column]
            q[at] = system[row, column, 4] - xy * prior[0, row, column] - yy * prior[1, row, column]
            links = east[at] + east[at - 1] + south[at] + south[at - width] + 1e-3
            inverse = 1 / ((xx + links) * (yy + links) - xy * xy)
            a[at], b[at], c[at] = (yy + links) * inverse, -xy * inverse, (xx + links) * inverse
    one, down, over = np.uint64(1), np.uint64(width), np.float32(1.5)
    for sweep in range(2 * sweeps):
        for row in range(rows):
            for column in range((row + sweep) & 1, columns, 2):
                i = np.uint64((row + 1) * width + column + 1)
                e, w, s, n = east[i], east[i - one], south[i], south[i - down]
                pull_u = p[i] + e * u[i + one] + w * u[i - one] + s * u[i + down] + n * u[i - down]
                pull_v = q[i] + e * v[i + one] + w * v[i - one] + s * v[i + down] + n * v[i - down]
                u[i] += over * (a[i] * pull_u + b[i] * pull_v - u[i])
                v[i] += over * (b[i] * pull_u + c[i] * pull_v - v[i])
    for row in range(rows):
        for column in range(columns):
            at = (row + 1) * width + column + 1
            for axis in range(2):
                step = work[axis, at] + prior[axis, row, column] - flow[axis, row, column]
                flow[axis, row, column] += max(-LONGEST_STEP, min(LONGEST_STEP, step)) if step == step else 0.0


@kernel
def _refine(
    cells: Floats, other: Floats, left: int, top: int, flow: Floats, prior: Floats, stiffness: float, steps: int,
    adopt: bool, measures: Array,
) -> None:  # fmt: skip
    system = np.empty((flow.shape[1], flow.shape[2], 5), np.float32)
    for step in range(max(steps, 1)):
        if adopt:
            _adopt(cells, other, left, top, flow, 1 - 2 * (step & 1))
        _linearise(cells, other, left, top, flow, system, measures)
        if steps:
            _relax(system, flow, prior, stiffness, np.int64(8))
