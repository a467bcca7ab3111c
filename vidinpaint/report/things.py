"""Each thing that was removed, with its whole box and time: a cue, a scratch, a large speck, a logo or a drawn mark."""

from vidinpaint.geometry import Rect
from vidinpaint.report import Entry

_MOST, _GAP = 20_000, 12  # listed; and the frames for which a thing without a label may be gone


class Things:
    """A frame's sightings add up as a chunk's things do."""

    def __init__(self, listed: list[Entry]) -> None:
        self._listed = listed
        self._labelled: dict[tuple[str, int], Entry] = {}
        self._recent: list[Entry] = []  # without labels

    def add(self, latest: Entry) -> None:
        box, key = Rect(*latest["box"]), (latest["kind"], latest["id"])
        if latest["id"]:
            known = self._labelled.get(key)
        else:
            self._recent = [each for each in self._recent if latest["first_frame"] - each["last_frame"] <= _GAP]
            known = next(
                (each for each in self._recent if each["kind"] == key[0] and box.overlap(Rect(*each["box"])).area), None
            )
        # The chunks of a search of film each count their labels from 1.
        if (
            known
            and latest["first_frame"] - known["last_frame"] <= _GAP
            and box.grown(max(box[2:])).overlap(Rect(*known["box"])).area
        ):
            worst = latest if latest["harm"] > known["harm"] else known
            known |= {"box": list(box.union(Rect(*known["box"]))), "last_frame": latest["last_frame"]}
            known |= {name: worst[name] for name in ("harm", "frame")}
        elif len(self._listed) < _MOST:
            self._listed.append(latest)
            self._labelled[key] = latest
            if not latest["id"]:
                self._recent.append(latest)
