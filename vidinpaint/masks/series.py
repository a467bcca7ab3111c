"""One mask a frame, from a folder, a pattern or a video."""

from abc import abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from hashlib import blake2b
from pathlib import Path

import numpy as np

from vidinpaint.errors import InputError, RequestError
from vidinpaint.masks.images import MaskFitter, binarise, read_damage
from vidinpaint.masks.source import MaskSource
from vidinpaint.media import list_frames, open_clip
from vidinpaint.media.listing import frame_numbers
from vidinpaint.model import Clip, Damage, Frame, Listener, Mask, Picture

_REMEMBERED_SHAPES = 8


class MaskSeries(MaskSource):
    """Equal masks give the same Damage object, so that the work prepared for it is reused."""

    def __init__(self, name: str, count: int, fitter: MaskFitter) -> None:
        self.name, self.count, self._fitter = name, count, fitter
        self._recent: OrderedDict[bytes, list[Damage]] = OrderedDict()
        self._video: Clip | None = None
        self._lacks_frames = False

    def belong_to(self, clip: Clip) -> None:
        """A container that has lost frames does not count them, and the masks then go by time."""
        self._video = clip
        if not clip.info.seekable or (frames := len(times := clip.frame_times())) == self.count:
            return
        self._lacks_frames = frames < self.count == round(times[-1] * clip.info.rate) + 1
        if not self._lacks_frames:
            raise RequestError(
                f"{self.name} holds {self.count} masks and the video has {frames} frames: "
                "give one mask for each frame, or a single image for all."
            )

    def damage(self, frame: Frame) -> Sequence[Damage]:
        clip, index = self._video, frame.index
        if clip and (self._lacks_frames or (not clip.info.seekable and clip.losses)):
            index = max(index, round(frame.time * clip.info.rate))
        if index >= self.count:
            raise RequestError(
                f"{self.name} holds {self.count} masks and the video has at least {index + 1} frames: "
                "give one mask for each frame."
            )
        return self.at(index)

    def at(self, index: int) -> Sequence[Damage]:
        content, decode = self._fetch(index)
        key = blake2b(content, digest_size=16).digest()
        if key not in self._recent:
            self._recent[key] = decode()
            if len(self._recent) > _REMEMBERED_SHAPES:
                self._recent.popitem(last=False)
        self._recent.move_to_end(key)
        return self._recent[key]

    @abstractmethod
    def _fetch(self, index: int) -> tuple[bytes, Callable[[], list[Damage]]]:
        """Bytes that identify a mask, and a way to decode it should it be new."""


class MaskFolder(MaskSeries):
    def __init__(self, path: Path, fitter: MaskFitter, listener: Listener) -> None:
        paths = list_frames(path)
        self._paths = _placed(paths, fitter.info.numbering.numbers, path.name, listener)
        super().__init__(path.name, len(self._paths), fitter)
        read_damage(paths[0], fitter)  # refuse the wrong size before the work starts

    def _fetch(self, index: int) -> tuple[bytes, Callable[[], list[Damage]]]:
        if not (path := self._paths[index]):
            return b"", list
        try:
            return path.read_bytes(), lambda: read_damage(path, self._fitter)
        except OSError as error:
            raise InputError(f"Cannot read the mask {path}: {error.strerror}. Check the file.") from None


def _placed(paths: list[Path], frames: Sequence[int], name: str, listener: Listener) -> Sequence[Path | None]:
    """The mask of each frame of a scan: by its number, unless the masks are simply counted from 0 or 1."""
    numbered = dict(zip(numbers := frame_numbers(paths), paths, strict=False))
    if not frames or not numbers:
        return paths
    strays, is_whole = numbered.keys() - set(frames), len(paths) == len(frames)
    is_counted = numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1
    if is_counted and (is_whole or strays or numbers[0] != frames[0]):
        return paths
    if len(strays) == len(numbers):
        ranges = f"The masks in {name} are numbered from {numbers[0]} and the frames from {frames[0]}"
        if not is_whole:
            raise RequestError(f"{ranges}: give each mask the number of its frame.")
        listener.warn(f"{ranges}, so they are taken in order.")
        return paths
    if strays:
        listener.warn(f"{len(strays)} masks in {name}, such as {numbered[min(strays)].name}, match no frame's number.")
    elif is_counted:
        listener.warn(f"The masks in {name} stop at frame {numbers[-1]}n, so the frames after it have none.")
    return [numbered.get(number) for number in frames]


class MaskVideo(MaskSeries):
    def __init__(self, path: Path, fitter: MaskFitter, listener: Listener) -> None:
        self._clip = open_clip(path, listener=listener)
        self._frames: Iterator[Frame] | None = None
        self._frame: Frame | None = None
        self._has_shown_white = False
        super().__init__(path.name, len(self._clip.frame_times()), fitter)
        fitter.fit(np.zeros(self._clip.info.shown_size[::-1], bool))

    def close(self) -> None:
        self._frames = None
        self._clip.close()

    def _fetch(self, index: int) -> tuple[bytes, Callable[[], list[Damage]]]:
        self._frames = self._frames or self._clip.frames(index)
        if self._frame is None or self._frame.index < index:  # two regions may ask for the same mask
            self._frame = next((each for each in self._frames if each.index >= index), None)
        frame = self._frame
        if frame is None:
            raise InputError(f"The mask video {self.name} does not decode at frame {index}: make it again.")
        mask = self._binarise(frame.picture)
        return np.packbits(mask).tobytes(), lambda: self._fitter.damage(self._clip.info.orientation.to_shown(mask))

    def _binarise(self, picture: Picture) -> Mask:
        image = picture.rgb8()
        # Until a real white appears, a video of zeros and ones is taken at its word; after, they are noise.
        self._has_shown_white |= bool(image.max() > 1)
        if picture.colour.has_alpha:
            alpha = picture.channels[-1].samples / picture.colour.peak * 255
            image = np.dstack([image, alpha.astype(np.uint8)])
        return binarise(image, lossy=self._has_shown_white)
