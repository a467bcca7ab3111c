"""The first pass: finds a clip's logos, learns each one and saves it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vidinpaint.detect.interface import Search
from vidinpaint.detect.logo.artwork import Artwork, Origin
from vidinpaint.detect.logo.cutout import by_colour, by_difference
from vidinpaint.detect.logo.edges import count_views, likeness, novelty
from vidinpaint.detect.logo.finder import Finder
from vidinpaint.detect.logo.learn import Learned, learn, solid
from vidinpaint.detect.logo.locate import Locator
from vidinpaint.detect.logo.samples import Samples
from vidinpaint.detect.logo.scene import Scene
from vidinpaint.detect.logo.sightings import Sighting
from vidinpaint.detect.logo.stack import Stack, read_working
from vidinpaint.geometry import Rect
from vidinpaint.job.logo import Logo
from vidinpaint.model import Array, Clip, Floats, Mask

_MOST_CROPS, _FEWEST_CROPS = 40, 10
_STACK_PIXELS = 3_000_000  # in all the crops of one logo
_MARGIN = 0.055  # of the picture
_FIXED_VIEWS = 3.0
_VARIED_VIEWS = 6.0  # keyframes that show fewer, as those of a loop do, may not stand for the clip
_MOST_SEARCHED = 6  # samples in which a missing logo is looked for elsewhere


def survey(clip: Clip, search: Search, stem: Path) -> list[Logo]:
    scene = _sampled(clip, search, quick=True)
    if scene and scene.samples.only_keyframes and scene.views(slice(None)) < _VARIED_VIEWS:
        del scene  # its pictures are large
        scene = _sampled(clip, search, quick=False)
    if not scene:
        return []
    sightings = Finder(scene).sightings()
    found = _learn_all(scene, sightings)
    if search.within and not found and (learned := _cut_out(scene, search.within)):
        return [_saved(learned, search, stem, 1, roams=False)]
    roams = _roaming(scene, found)
    # A roaming logo yields to one that is already marked, so it comes last.
    order = sorted(range(len(found)), key=roams.__getitem__)
    return [_saved(found[index][1], search, stem, number, roams[index]) for number, index in enumerate(order, 1)]


def _sampled(clip: Clip, search: Search, quick: bool) -> Scene | None:
    samples = Samples(clip, search, quick)
    return Scene(samples, search) if len(samples) and min(samples.bounds.width, samples.bounds.height) >= 8 else None


@dataclass
class _Request:
    rect: Rect
    numbers: Array
    weights: Floats


def _request(samples: Samples, rect: Rect, numbers: Array, weights: Floats) -> _Request:
    """As many samples as memory allows, shared out evenly among the different views."""
    usable = samples.at_hand(numbers, 2 * _FEWEST_CROPS)
    numbers, weights = numbers[usable], np.minimum(weights[usable] / usable.mean(), 1)
    count = int(np.clip(_STACK_PIXELS // rect.area, _FEWEST_CROPS, _MOST_CROPS))
    if len(numbers) <= count:
        return _Request(rect, numbers, weights)
    total = float(weights.sum())
    picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) * total / count)
    chosen, times = np.unique(picks, return_counts=True)
    return _Request(rect, numbers[chosen], np.minimum(times * total / count, 1).astype(np.float32))


def _gather(samples: Samples, requests: list[_Request]) -> list[Stack]:
    """All the stacks, from one pass over the samples."""
    crops: list[dict[int, Floats]] = [{} for _ in requests]
    for number, picture in samples.pictures(sorted({int(n) for each in requests for n in each.numbers})):
        for request, cut in zip(requests, crops, strict=True):
            if number in request.numbers:
                cut[number] = read_working(picture, request.rect)
    return [
        Stack(
            request.rect, np.array([cut[n] for n in sorted(cut)]), request.weights[np.isin(request.numbers, list(cut))]
        )
        for request, cut in zip(requests, crops, strict=True)
    ]


def _learn_all(scene: Scene, sightings: list[Sighting]) -> list[tuple[Sighting, Learned]]:
    shrink, bounds = scene.samples.shrink, scene.search.info.bounds
    requests = []
    for sighting in sightings:
        rect = sighting.island.rect.scaled(shrink, shrink)
        # The edges found may be only the lettering, on a badge that stands out in colour alone.
        rect = rect.grown(max(36, round(_MARGIN * max(bounds.width, bounds.height)))).aligned(4).overlap(bounds)
        bare = sighting.bare[scene.samples.at_hand(sighting.bare, 2)] if sighting.views < _FIXED_VIEWS else np.arange(0)
        bare = bare[:: 1 + len(bare) // _FEWEST_CROPS]
        requests += [
            _request(scene.samples, rect, sighting.shown, sighting.weights),
            _Request(rect, bare, scene.weights[bare]),
        ]
    stacks = _gather(scene.samples, requests) if requests else []
    found: list[tuple[Sighting, Learned]] = []
    for sighting, stack, without in zip(sightings, stacks[::2], stacks[1::2], strict=True):
        # One logo can be sighted in parts. What one part has taken in must not be undone again by another.
        taken = [learned.rect for other, learned in found if np.isin(sighting.shown, other.shown).mean() > 0.5]
        if learned := _learn(scene, sighting, stack, without, taken):
            found.append((sighting, learned))
    return found


def _learn(scene: Scene, sighting: Sighting, stack: Stack, bare: Stack, taken: list[Rect]) -> Learned | None:
    edges = np.zeros(sighting.ignored.shape, bool)
    edges[sighting.island.rect.slices] = sighting.island.edges
    seeds, ignored = (_enlarged(mask, scene.samples.shrink, stack.rect) for mask in (edges, sighting.ignored))
    allowed = _allowed(scene.search, stack.rect)
    for rect in taken:
        allowed[rect.overlap(stack.rect).inside(stack.rect).slices] = False
    if not len(stack.crops) or (seeds & allowed).sum() <= 0.3 * seeds.sum():
        return None
    seeds &= allowed
    if len(bare.crops):
        return solid(stack, by_difference(stack, bare, seeds) & allowed)
    return learn(stack, seeds, allowed, ignored)


def _cut_out(scene: Scene, within: Rect) -> Learned | None:
    """The last resort for a box over a fixed shot, where holding still tells nothing."""
    around = scene.area.grown(2 * scene.gap).overlap(scene.bounds)
    alike = likeness(scene.samples.edges, scene.numbers, around, np.ones((around.height, around.width), bool))
    if count_views(alike, novelty(alike)) > _FIXED_VIEWS:
        return None
    rect = within.grown(max(12, min(within.width, within.height) // 3)).overlap(scene.search.info.bounds)
    count = len(scene.samples)
    (stack,) = _gather(
        scene.samples, [_request(scene.samples, rect, np.arange(count), np.full(count, 1 / count, np.float32))]
    )
    box = _allowed(scene.search, rect)
    return solid(stack, by_colour(stack, box)) if len(stack.crops) and box.any() and not box.all() else None


def _enlarged(mask: Mask, shrink: int, rect: Rect) -> Mask:
    """The part of a small picture's mask that lies under `rect` of the full picture."""
    rows = np.minimum(np.arange(rect.y, rect.bottom) // shrink, mask.shape[0] - 1)
    columns = np.minimum(np.arange(rect.x, rect.right) // shrink, mask.shape[1] - 1)
    return mask[np.ix_(rows, columns)]


def _allowed(search: Search, rect: Rect) -> Mask:
    """Where in a crop a logo may lie. The crop's rim shows what is behind it, unless that is the picture's edge."""
    bounds = search.info.bounds
    inner = Rect.between(
        rect.x + 2 * (rect.x > 0),
        rect.y + 2 * (rect.y > 0),
        rect.right - 2 * (rect.right < bounds.right),
        rect.bottom - 2 * (rect.bottom < bounds.bottom),
    )
    allowed = np.zeros((rect.height, rect.width), bool)
    allowed[inner.overlap(search.within or inner).inside(rect).slices] = True
    return allowed


def _roaming(scene: Scene, found: list[tuple[Sighting, Learned]]) -> list[bool]:
    """Whether each logo, in samples that lack it, turns up somewhere that no logo was learned."""
    samples, search = scene.samples, scene.search
    locators, missing = [], []
    for sighting, learned in found:
        stamp = learned.stamp(search.info.bounds, samples.colour)
        locators.append(Locator(stamp, search.within or search.info.bounds, search.sensitivity))
        absent = np.setdiff1d(np.arange(len(samples)), sighting.shown)
        absent = absent[samples.at_hand(absent, 1)]
        missing.append({int(number) for number in absent[:: 1 + len(absent) // _MOST_SEARCHED]})
    roams = [False] * len(found)
    for number, picture in samples.pictures(sorted(set().union(*missing))):
        for index, locator in enumerate(locators):
            if not roams[index] and number in missing[index] and (seen := locator.find(picture, [1.0], exact=1.0)):
                roams[index] = not any(other.rect.overlap(seen.rect).area for _, other in found)
    return roams


def _saved(learned: Learned, search: Search, stem: Path, number: int, roams: bool) -> Logo:
    info = search.info
    shown, path = info.to_shown(learned.rect), stem.with_name(f"{stem.name}.logo{number}.png")
    Artwork(info.orientation.to_shown(learned.layers), Origin(shown.x, shown.y, *info.shown_size)).save(path)
    return Logo(path, (shown,), roams)
