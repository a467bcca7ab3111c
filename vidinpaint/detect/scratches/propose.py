"""The lines of a frame that are worth classifying, each once."""

from dataclasses import replace

from vidinpaint.detect.scratches.chroma import is_coloured
from vidinpaint.detect.scratches.features import match_line
from vidinpaint.detect.scratches.neighbours import Neighbour
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.detect.scratches.ridges import ThinLine, find_lines


def propose(proxy: ScratchProxy, before: Neighbour | None, sensitivity: float) -> list[ThinLine]:
    lines = proxy.lines + (_new_lines(proxy, before, sensitivity) if before and not before.flow.repeats else [])
    kept: list[ThinLine] = []
    for line in sorted(lines, key=lambda line: -line.score * line.depth**0.3 / (1 + line.crooked)):
        if not any(_is_part_of(line, other) for other in line.among(kept, 8)):
            kept.append(line)
    return [line for line in kept if proxy.brightness is None or is_coloured(line, proxy.brightness)]


def _new_lines(proxy: ScratchProxy, before: Neighbour, sensitivity: float) -> list[ThinLine]:
    """Lines in what has changed since the repaired frame before, which show even where the scene is full of lines."""
    lines = []
    for line in find_lines(proxy.plane - before.compensated_restored, proxy.area, 1.4 * proxy.grain, sensitivity / 3):
        share, step = match_line(line, proxy.plane, 2.0)
        if share < 0.5:
            continue
        # Where the picture holds much more than the change, a line has only moved a little.
        lines.append(replace(line, path=line.path + step, depth=share * line.depth) if share > 1.5 else line)
    return lines


def _is_part_of(line: ThinLine, other: ThinLine) -> bool:
    """The same line again, or the background beside a stronger one, which looks like a line of the opposite sign."""
    if line.sign == other.sign:
        return line.distance(other) < 1 + 0.5 * max(line.width, other.width)
    faint = line.depth < other.depth * (0.6 if line.score < 0.4 * other.score else 0.3)
    return faint and line.distance(other) < 2 * other.width + 2
