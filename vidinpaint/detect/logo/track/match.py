"""Matches a template to a frame by edge directions, nearby or anywhere, and then to a fraction of a pixel."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.analysis.proxy import proxy_of
from vidinpaint.detect.logo import params
from vidinpaint.detect.logo.artwork import Place
from vidinpaint.detect.logo.edges import UNIT, edge_field
from vidinpaint.detect.logo.track.template import Measurement, Template
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Picture

_SNAP = 0.15  # a logo this near to whole pixels was most likely put on them
_SCENES = (0.15, 0.8)  # the luma of a dark one and of a light one
_MOST_SHIFT, _MOST_ZOOM = 1.5, 0.04  # in one step
_SIZE_STEP = 1.09
_SMALLEST, _LARGEST = 0.025, 0.7  # of the picture, comparing the roots of their areas
_MARGIN, _BORDER = 2, 3  # blank pixels around a template, and around the picture
_TEMPLATE_SIDE = 18  # a logo is matched in the coarsest picture that leaves it this many pixels a side
_MOST_CHECKED = 3


def edge_templates(template: Template, place: Place, rect: Rect) -> list[Floats]:
    """Edge fields to match, scaled so that a perfect match scores 1.

    A white or black logo has the same edges over any scene. One of middling brightness needs two templates, since
    its outline is reversed between dark scenes and light ones.
    """
    alpha, foreground = template.planes(template.artwork.render(place, rect))
    dark, light = (edge_field(foreground + (1 - alpha) * np.float32(level)).astype(np.float32) for level in _SCENES)
    either = (dark + light) / 2
    fields = [either] if np.square(either).sum() > 0.5 * np.square(dark).sum() else [dark, light]
    return [field / max(float(np.hypot(field[..., 0], field[..., 1]).sum()) * UNIT, 1.0) for field in fields]


def best_match(template: Template, picture: Picture, reach: int, zooms: tuple[float, ...] = (1.0,)) -> Template:
    """The best match within `reach` pixels, among these sizes."""
    area = template.place.zoomed(max(zooms)).cover.grown(reach + 2)
    visible = area.overlap(template.bounds)
    if not visible.area:
        return template
    field = np.zeros((area.height, area.width, 2), np.float32)
    field[visible.inside(area).slices] = edge_field(picture.luma(visible))
    best, chosen = -np.inf, template.place
    for zoom in zooms:
        place = template.place if zoom == 1 else template.place.zoomed(zoom)
        rect = place.cover.grown(2)
        scores = [cv2.matchTemplate(field, each, cv2.TM_CCORR) for each in edge_templates(template, place, rect)]
        _, score, _, (x, y) = cv2.minMaxLoc(np.maximum.reduce(scores))
        if score > best:
            best, chosen = score, place.moved(area.x + x - rect.x, area.y + y - rect.y)
    return template.at(chosen)


def refined(template: Template, picture: Picture, resize: bool, rounds: int = 3) -> Template:
    """Refine the place, and the size with `resize`, by Gauss-Newton steps. A template that fits is returned itself."""
    start = template
    for _ in range(rounds):
        dx, dy, zoom = _correction(template, picture, resize)
        if max(abs(dx), abs(dy), abs(zoom) * template.place.width / 2) < (_SNAP if template is start else 0.05):
            break
        template = template.at(template.place.moved(dx, dy).zoomed(1 + zoom))
    return template if template is start else template.at(_snapped(template.place))


def _snapped(place: Place) -> Place:
    whole = Place(*(round(each) for each in place))
    if all(abs(a - b) < 2 * _SNAP for a, b in zip(place, whole, strict=True)):
        drift = (
            place.x + place.width / 2 - whole.x - whole.width / 2,
            place.y + place.height / 2 - whole.y - whole.height / 2,
        )
        return whole if max(map(abs, drift)) < _SNAP else place
    return place


def _correction(template: Template, picture: Picture, resize: bool) -> tuple[float, float, float]:
    """Fit the frame's slopes with those of the logo, and of the logo shifted and enlarged."""
    rect, place = template.rect, template.place
    if min(rect.width, rect.height) < 5:
        return 0.0, 0.0, 0.0
    luma = picture.luma(rect)
    alpha, foreground = template.planes(template.layers)
    clear = (alpha < 0.05 * alpha.max()).astype(np.float32) + np.float32(1e-4)
    behind = cv2.blur(luma * clear, (11, 11)) / cv2.blur(clear, (11, 11))
    logo = cv2.GaussianBlur(foreground - alpha * behind, (5, 5), 0.9)
    across, down = _slopes(logo)
    parts = [logo, -across, -down]
    if resize:
        columns = np.arange(rect.width, dtype=np.float32) + np.float32(rect.x + 0.5 - place.x - place.width / 2)
        rows = np.arange(rect.height, dtype=np.float32) + np.float32(rect.y + 0.5 - place.y - place.height / 2)
        parts.append(-across * columns - down * rows[:, None])
    steep = np.abs(across) + np.abs(down)
    pixels = np.flatnonzero(steep > 0.1 * steep.max())
    pixels = pixels[:: 1 + len(pixels) // 1500]
    if len(pixels) < 8:
        return 0.0, 0.0, 0.0
    *model, seen = (
        np.concatenate([slope.take(pixels) for slope in _slopes(image)])
        for image in (*parts, cv2.GaussianBlur(luma, (5, 5), 0.9))
    )
    basis, weights = np.array(model, np.float64), np.ones(len(seen))
    for _ in range(3):
        weighted = basis * weights
        fit = np.linalg.solve(weighted @ basis.T + 1e-9 * np.eye(len(basis)), weighted @ seen)
        errors = np.square(seen - fit @ basis)
        weights = 1 / (errors + np.median(errors) + 1e-7)
    if fit[0] < 0.02:
        return 0.0, 0.0, 0.0
    dx, dy = np.clip(fit[1:3] / fit[0], -_MOST_SHIFT, _MOST_SHIFT)
    return float(dx), float(dy), float(np.clip(fit[3] / fit[0], -_MOST_ZOOM, _MOST_ZOOM)) if resize else 0.0


def _slopes(image: Floats) -> tuple[Floats, Floats]:
    return cv2.Sobel(image, -1, 1, 0, ksize=1, scale=0.5), cv2.Sobel(image, -1, 0, 1, ksize=1, scale=0.5)


class _Spectrum(NamedTuple):
    shrink: int
    size: tuple[int, int]  # height and width
    spectra: list[list[Floats]]  # of each template's two parts, kept because they are matched again and again
    chance: float  # the score that a template this small reaches somewhere by chance


class Locator:
    def __init__(self, template: Template, area: Rect, sensitivity: float) -> None:
        """`template` is the artwork at its expected size, anywhere. Zooms count from that size."""
        self._template, self._area, self._sensitivity = template, area, sensitivity
        self._spectra_by_zoom: dict[float, _Spectrum] = {}

    def zooms(self) -> list[float]:
        """Every other size worth trying."""
        place, side = self._template.place, np.sqrt(self._template.bounds.area)
        own = np.sqrt(place.width * place.height)
        least = max(_SMALLEST * side, 16) / own
        most = min(_LARGEST * side / own, self._area.width / place.width, self._area.height / place.height)
        first, last = (int(np.floor(np.log(each) / np.log(_SIZE_STEP))) for each in (least, most))
        return [_SIZE_STEP**power for power in range(first + 1, last + 1) if power]

    def find(self, picture: Picture, zooms: Sequence[float], exact: float | None = None) -> Template | None:
        """The clearest match of the logo at one of `zooms`. The size of a match at `exact` is taken as it is."""
        spectra: dict[int, list[Floats]] = {}
        peaks = []
        for zoom in zooms:
            if pattern := self._spectrum(zoom):
                shrink = pattern.shrink
                if shrink not in spectra:
                    spectra[shrink] = self._spectra(edge_field(proxy_of(picture, shrink, self._area)), shrink, _BORDER)
                score, x, y = self._peak(spectra[shrink], pattern)
                peaks.append((score - pattern.chance, zoom, shrink, x * shrink, y * shrink))
        found = []
        for score, zoom, shrink, x, y in sorted(peaks, reverse=True)[:_MOST_CHECKED]:
            if score * self._sensitivity > params.MIN_MATCH:
                size = self._template.place.zoomed(zoom)
                template = self._template.at(Place(self._area.x + x, self._area.y + y, size.width, size.height))
                template = self._aligned(template, picture, shrink, zoom == exact)
                if self._is_certain(seen := template.measure(picture), score):
                    found.append((seen.strength / (seen.sigma + 0.01 * seen.strength) + score, template))
        return max(found, key=lambda each: each[0])[1] if found else None

    def _is_certain(self, measurement: Measurement, score: float) -> bool:
        (strength, sigma, spread), scaled = measurement, measurement.strength * self._sensitivity
        # On a pale ground a white logo measures coarsely, but all its edges are there, and all equally strong.
        is_exact = score > 2 * params.MIN_MATCH and spread < params.FOUND_SPREAD / 2 * strength
        clear = scaled > params.FOUND_MARGIN / (1 + is_exact) * sigma and spread < params.FOUND_SPREAD * scaled
        return clear and strength > params.FOUND_STRENGTH

    def _aligned(self, template: Template, picture: Picture, shrink: int, exact: bool) -> Template:
        if exact:
            return refined(best_match(template, picture, shrink + 1), picture, resize=False)
        template = best_match(template, picture, 2 * shrink + 1, (1.0, 0.96, 0.98, 1.02, 1.04))
        return refined(template, picture, resize=True, rounds=5)

    def _spectrum(self, zoom: float) -> _Spectrum | None:
        """None for a size that does not fit."""
        if zoom not in self._spectra_by_zoom:
            size, shrink = self._template.place.zoomed(zoom), 1
            while np.sqrt(size.width * size.height) >= 2 * shrink * _TEMPLATE_SIDE and min(size[2:]) >= 14 * shrink:
                shrink *= 2
            if size.width > self._area.width + shrink or size.height > self._area.height + shrink:
                return None
            place = Place(0, 0, size.width / shrink, size.height / shrink)
            rect = place.cover.grown(_MARGIN)
            fields = edge_templates(self._template, place, rect)
            spectra = [self._spectra(field, shrink, 0) for field in fields]
            chance = 5 * UNIT * float(np.linalg.norm(fields[0]))
            self._spectra_by_zoom[zoom] = _Spectrum(shrink, (rect.height, rect.width), spectra, chance)
        return self._spectra_by_zoom[zoom]

    def _padded(self, shrink: int) -> tuple[int, int]:
        return self._area.height // shrink + 2 * _BORDER + 1, self._area.width // shrink + 2 * _BORDER + 1

    def _spectra(self, field: Array, shrink: int, border: int) -> list[Floats]:
        planes = np.zeros((2, *map(cv2.getOptimalDFTSize, self._padded(shrink))), np.float32)
        planes[:, border : border + field.shape[0], border : border + field.shape[1]] = np.moveaxis(field, 2, 0)
        return [cv2.dft(plane) for plane in planes]

    def _peak(self, seen: list[Floats], pattern: _Spectrum) -> tuple[float, int, int]:
        """The best score, and where the logo's corner then lies in the shrunken area."""
        rows, columns = (
            whole - part + 1 for whole, part in zip(self._padded(pattern.shrink), pattern.size, strict=True)
        )
        peaks = []
        for parts in pattern.spectra:
            product = sum(cv2.mulSpectrums(a, b, 0, conjB=True) for a, b in zip(seen, parts, strict=True))
            scores = cv2.idft(product, flags=cv2.DFT_SCALE | cv2.DFT_REAL_OUTPUT)
            _, score, _, (x, y) = cv2.minMaxLoc(scores[:rows, :columns])
            peaks.append((score, x + _MARGIN - _BORDER, y + _MARGIN - _BORDER))
        return max(peaks)
