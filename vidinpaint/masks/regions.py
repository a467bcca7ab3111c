"""Opens the mask source of each kind of region, and asks those whose time has come."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

from vidinpaint.errors import RequestError
from vidinpaint.job.masks import ColourKey, Infrared, MaskFile
from vidinpaint.job.region import Region
from vidinpaint.job.shapes import Box, MovingBox, Painting
from vidinpaint.job.track import Track
from vidinpaint.masks.drawn import ErasedSource, MovingBoxSource, painted_strokes, solid, stored_box
from vidinpaint.masks.images import MaskFitter, read_damage
from vidinpaint.masks.infrared import InfraredSource
from vidinpaint.masks.keys import ColourKeySource
from vidinpaint.masks.series import MaskFolder, MaskSeries, MaskVideo
from vidinpaint.masks.source import FixedSource, MaskSource
from vidinpaint.masks.tracks import TrackSource
from vidinpaint.media import is_still
from vidinpaint.model import Clip, Damage, Frame, Listener


class RegionMasks(MaskSource):
    """All of a list of regions as one source. Whatever is wrong with them is refused on construction."""

    def __init__(
        self,
        regions: Sequence[Region],
        clip: Clip,
        listener: Listener,
        sensitivity: float,
        protecting: bool = False,
        repairing: bool = False,
    ) -> None:
        self._repairing = repairing
        self._clip, self._listener, self._sensitivity, self._protecting = clip, listener, sensitivity, protecting
        self._open_mask: Callable[[Path], MaskSource] = cache(self._open_mask_file)
        self._with_method: dict[tuple[Damage, str], Damage] = {}
        self._rejected: list[Damage] = []
        self._sources: list[tuple[Region, MaskSource]] = []
        try:
            for region in regions:
                source = self._open(region)
                self._sources.append((region, ErasedSource(source, region, clip.info) if region.erased else source))
        except BaseException:
            self.close()
            raise

    def damage(self, frame: Frame) -> Sequence[Damage]:
        found: list[Damage] = []
        with_method: dict[tuple[Damage, str], Damage] = {}
        self._rejected = []
        for region, source in self._sources:
            if not region.span.contains(frame.index, frame.time):
                continue
            for damage in source.damage(frame):
                if region.method:
                    key = (damage, region.method)
                    with_method[key] = self._with_method.get(key) or replace(damage, method=region.method)
                found.append(with_method[key] if region.method else damage)
            self._rejected += source.rejected()
        self._with_method = with_method
        return found

    def rejected(self) -> Sequence[Damage]:
        return self._rejected

    def close(self) -> None:
        for _, source in self._sources:
            source.close()

    def _open(self, region: Region) -> MaskSource:
        info = self._clip.info
        match region:
            case Box():
                return FixedSource(solid(stored_box(region.rect, info)))
            case MovingBox():
                return MovingBoxSource(region, info)
            case Painting():
                mask = info.orientation.to_stored(painted_strokes(region.strokes, *info.shown_size))
                return FixedSource(Damage.of_mask(mask, "strokes"))
            case MaskFile():
                return self._open_mask(region.file)
            case ColourKey():
                return ColourKeySource(region, info)
            case Infrared():
                return InfraredSource(self._sensitivity)
            case Track():
                return TrackSource(region, info, self._listener if self._repairing else None)
        raise TypeError(f"{region} has no mask source")

    def _open_mask_file(self, path: Path) -> MaskSource:
        info = self._clip.info
        fitter = MaskFitter(path.name, info, self._listener, may_be_large=self._protecting)
        if not path.exists() and "%" not in path.name:
            raise RequestError(f"The mask {path} does not exist: check the path.")
        if path.is_file() and is_still(path):
            return FixedSource(*read_damage(path, fitter))
        series: MaskSeries = (
            MaskVideo(path, fitter, self._listener) if path.is_file() else MaskFolder(path, fitter, self._listener)
        )
        if path.is_file() and series.count == 1:  # a GIF, or an image without its extension
            with closing(series):
                return FixedSource(*series.at(0))
        series.belong_to(self._clip)
        return series
