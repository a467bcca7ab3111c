"""A grid of titled pictures."""

from collections.abc import Sequence

import cv2
import numpy as np

from vidinpaint.model import Array

_NARROWEST, _LONGEST = 280, 960  # a panel's side: room for its title, and no more than a screen can show
_BAR, _GAP = 24, 2
_FONT = cv2.FONT_HERSHEY_SIMPLEX


def contact_sheet(panels: Sequence[tuple[str, Array]], sheet_width: int = 1960) -> Array:
    """Lay out 8-bit RGB pictures of one size. Small ones are enlarged pixel for pixel, so that nothing is smoothed."""
    height, width = panels[0][1].shape[:2]
    scale = min(-(-_NARROWEST // width), _LONGEST / max(width, height))
    scale = int(scale) if scale > 1 else scale
    size = max(1, round(width * scale)), max(1, round(height * scale))
    how = cv2.INTER_NEAREST if scale >= 1 else cv2.INTER_AREA
    cells = [_cell(title, cv2.resize(image, size, interpolation=how)) for title, image in panels]
    rows = -(-len(cells) // max(1, sheet_width // cells[0].shape[1]))
    columns = -(-len(cells) // rows)
    cells += [np.zeros_like(cells[0])] * (rows * columns - len(cells))
    return np.vstack([np.hstack(cells[row * columns : (row + 1) * columns]) for row in range(rows)])


def _cell(title: str, image: Array) -> Array:
    spare = max(0, _NARROWEST - image.shape[1])
    cell = np.pad(image, ((_BAR, _GAP), (_GAP, _GAP + spare), (0, 0)))
    title = title.encode("ascii", "replace").decode()
    size = min(0.5, 0.5 * (cell.shape[1] - 12) / cv2.getTextSize(title, _FONT, 0.5, 1)[0][0])
    cv2.putText(cell, title, (6, _BAR - 7), _FONT, size, (235, 235, 235), 1, cv2.LINE_AA)
    return cell
