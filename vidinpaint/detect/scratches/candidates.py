"""The lines of a frame that are worth judging, each once."""

from dataclasses import replace

from vidinpaint.detect.scratches.colours import is_coloured
from vidinpaint.detect.scratches.evidence import compare, likeness
from vidinpaint.detect.scratches.ridges import Line, find_lines
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.detect.scratches.window import Neighbour


def candidates(sheet: Sheet, before: Neighbour | None, sensitivity: float) -> list[Line]:
    lines = sheet.lines + (_news(sheet, before, sensitivity) if before and not before.flow.repeats else [])
    kept: list[Line] = []
    for line in sorted(lines, key=lambda line: -line.score * line.depth**0.3 / (1 + line.crooked)):
        if not any(_is_part_of(line, other) for other in line.among(kept, 8)):
            kept.append(line)
    return [line for line in kept if sheet.brightness is None or is_coloured(line, sheet.brightness)]


def _news(sheet: Sheet, before: Neighbour, sensitivity: float) -> list[Line]:
    """Lines in what has changed since the repaired frame before, which show even where the scene is full of lines."""
    lines = []
    for line in find_lines(sheet.plane - before.fetched_mended, sheet.area, 1.4 * sheet.grain, sensitivity / 3):
        share, step = likeness(line, sheet.plane, 2.0)
        if share < 0.5 or any(_is_fringe_of(line, other, sheet, before) for other in line.among(sheet.lines, 8)):
            continue
        # Where the picture holds much more than the change, a line has only moved a little.
        lines.append(replace(line, path=line.path + step, depth=share * line.depth) if share > 1.5 else line)
    return lines


def _is_fringe_of(line: Line, other: Line, sheet: Sheet, before: Neighbour) -> bool:
    """Whether a change is only the leading or trailing side of a stronger line that moves."""
    return (
        other.depth > 1.2 * line.depth
        and other.rows > 0.5 * line.rows
        and line.distance(other) < 2 * other.width + 1.5
        and compare(other, sheet.plane, before.fetched, before.flow).moved
    )


def _is_part_of(line: Line, other: Line) -> bool:
    """The same line again, or the ground beside a stronger one, which looks like a line of the opposite sign."""
    if line.sign == other.sign:
        return line.distance(other) < 1 + 0.5 * max(line.width, other.width)
    faint = line.depth < other.depth * (0.6 if line.score < 0.4 * other.score else 0.3)
    return faint and line.distance(other) < 2 * other.width + 2
