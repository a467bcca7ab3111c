"""Replays a detector's saved result, as edited in the job."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from vidinpaint.analysis.thumbnail import are_alike, thumbnail
from vidinpaint.errors import RequestError
from vidinpaint.job.job import same_aspect
from vidinpaint.job.track import Track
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
        self._findings = None if track.findings is None else {finding.label: finding for finding in track.findings}
        self._fitted: dict[Damage, tuple[Damage | None, Damage | None]] = {}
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
        self._fitted = {each: self._fitted.get(each) or self._fit(each) for each in found}
        listed = {each: self._fitted[each][1] if self._is_listed(each, frame) else None for each in found}
        self._rejected = [whole for each, (whole, _) in self._fitted.items() if whole and listed[each] is not whole]
        return [damage for damage in listed.values() if damage]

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

    def _is_listed(self, damage: Damage, frame: Frame) -> bool:
        if self._findings is None or not damage.label:
            return True
        finding = self._findings.get(damage.label)
        return finding is not None and finding.span.contains(frame.index, frame.time)

    def _fit(self, damage: Damage) -> tuple[Damage | None, Damage | None]:
        """All of it, and the part in its finding's box."""
        whole = (damage if self._reader.bounds == self._info.bounds else self._scaled(damage)).limited(
            self._info.bounds
        )
        finding = (self._findings or {}).get(damage.label) if damage.label else None
        return whole, whole.limited(self._info.to_stored(finding.rect)) if whole and finding else whole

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
