"""Replays a detector's saved result, as edited in the job."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from vidinpaint.analysis.thumbnail import are_alike, thumbnail
from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect
from vidinpaint.job.job import same_aspect
from vidinpaint.job.track import Finding, Track
from vidinpaint.masks.images import resized_mask
from vidinpaint.masks.source import MaskSource
from vidinpaint.masks.track_file import TrackReader
from vidinpaint.model import ClipInfo, Damage, Frame, Listener, Matte

_MOST_DOUBT = 12  # frames that are not its own, beyond those that are: the rest are then alike only by chance


class TrackSource(MaskSource):
    def __init__(self, track: Track, info: ClipInfo, listener: Listener | None = None) -> None:
        """With a `listener` to tell, it marks only the frames on which the track was found."""
        self._listener, self._name, self._doubt = listener, track.file.name, 0
        self._reader, self._info = TrackReader(track.file), info
        self._lists_all, self._findings = track.findings is None, defaultdict[int, list[Finding]](list)
        for finding in track.findings or ():  # a user may have split one in two
            self._findings[finding.label].append(finding)
        self._fitted: dict[tuple[Damage, Rect | None], tuple[Damage | None, Damage | None]] = {}
        self._rejected: list[Damage] = []
        made_for = self._reader.bounds
        if not same_aspect((made_for.width, made_for.height), (info.width, info.height)):
            self.close()
            raise RequestError(
                f"{track.file.name} is for a {made_for.width}x{made_for.height} picture and this one is "
                f"{info.width}x{info.height}: run `vidinpaint detect` on this video."
            )

    def damage(self, frame: Frame) -> Sequence[Damage]:
        found = self._reader.damage(frame.index)
        found = found if found and self._is_its_own(frame) else []
        wanted = [(each, self._box_of(each, frame)) for each in found]
        self._fitted = {each: self._fitted.get(each) or self._fit(*each) for each in wanted}
        self._rejected = [whole for whole, part in self._fitted.values() if whole and part is not whole]
        return [part for _, part in self._fitted.values() if part]

    def rejected(self) -> Sequence[Damage]:
        return self._rejected

    def close(self) -> None:
        self._reader.close()

    def _is_its_own(self, frame: Frame) -> bool:
        if not (self._listener and self._reader.thumbnail):
            return True
        if self._doubt < _MOST_DOUBT and are_alike(self._reader.thumbnail, thumbnail(frame.picture)):
            self._doubt = max(0, self._doubt - 1)
            return True
        self._doubt += 1
        self._listener.warn(
            f"{self._name} was found on other pictures than this video's, so it is not applied to them: "
            "run `vidinpaint detect` on this video."
        )
        return False

    def _box_of(self, damage: Damage, frame: Frame) -> Rect | None:
        """That of its finding on this frame; None if it has none there."""
        if self._lists_all or not damage.label:
            return self._info.bounds
        its = (each for each in self._findings[damage.label] if each.span.contains(frame.index, frame.time))
        return next((self._info.to_stored(each.rect) for each in its), None)

    def _fit(self, damage: Damage, box: Rect | None) -> tuple[Damage | None, Damage | None]:
        """All of it, and the part in the box."""
        bounds = self._info.bounds
        whole = (damage if self._reader.bounds == bounds else self._scaled(damage)).limited(bounds)
        return whole, whole.limited(box) if whole and box else None

    def _scaled(self, damage: Damage) -> Damage:
        made_for = self._reader.bounds
        rect = damage.rect.scaled(self._info.width / made_for.width, self._info.height / made_for.height)
        size = (rect.width, rect.height)
        hole = None if damage.hole is None else resized_mask(damage.hole, *size)
        matte = damage.matte
        if matte is not None:
            alpha, colour = (cv2.resize(layer.astype(np.float32), size) for layer in (matte.alpha, matte.colour))
            matte = Matte(alpha, colour)
        return replace(damage, rect=rect, hole=hole, matte=matte)
