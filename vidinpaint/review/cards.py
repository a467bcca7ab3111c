"""One card for each thing that a run removed or left, worst first. The review page and the editor show them."""

from collections.abc import Iterator
from typing import NamedTuple

from vidinpaint.geometry import Rect
from vidinpaint.job.job import DETECTORS
from vidinpaint.report import Entry, Report, summary

_MARGIN = 4  # pixels
_REPAIRS = ("pop", "guess", "blotch")  # what the check objects to is the repair itself, and not what is left


class Card(NamedTuple):
    kind: str  # of the thing that was removed; empty for what is only left
    id: int  # its label in a track, or 0
    title: str
    box: Rect
    first_frame: int
    last_frame: int
    frame: int  # to look at
    outline: str  # an SVG path
    is_flagged: bool
    harm: float
    veto: tuple[str, Entry] | None  # the job's list, and what to add to it
    removal: tuple[str, Entry] | None


def cards_of(report: Report) -> list[Card]:
    texts = {each["id"]: each["text"] for each in report.subtitles if "id" in each}
    unlisted = (each for each in report.least_certain if not any(_meet(each, thing) for thing in report.things))
    cards, leftovers = [], list(report.leftovers)
    for thing in (*report.things, *unlisted):
        own = [each for each in leftovers if _meet(each, thing) and each["what"] not in ("unsure", "wear")]
        leftovers = [each for each in leftovers if each not in own] if own else leftovers
        text = texts.get(thing.get("id"), "") if thing["kind"] in ("subtitles", "text") else ""
        cards.append(_removed(thing, text, own, report))
    cards += _left(leftovers, report)
    return sorted(cards, key=lambda card: (not card.is_flagged, not card.kind, -card.harm))


def _removed(thing: Entry, text: str, leftovers: list[Entry], report: Report) -> Card:
    kind, box = thing["kind"], Rect(*thing["box"])
    worst = next((each for each in report.least_certain if each["frame"] == thing["frame"] and _meet(each, thing)), {})
    title = "; ".join(
        [summary.noun(kind).capitalize() + f" '{text}'" * bool(text), *map(summary.leftover, leftovers[:2])]
    )
    veto = ("rejected", {"kind": kind, **_place(thing, 0)}) if kind in DETECTORS else ("protect", _place(thing))
    left = next((each for each in leftovers if each["what"] not in _REPAIRS), None)
    frame = leftovers[0]["first_frame"] if leftovers else thing["frame"]
    removal, outline = ("regions", _place(left)) if left else None, worst.get("outline") or _outline(box)
    span = thing["first_frame"], thing["last_frame"]
    return Card(
        kind, thing.get("id", 0), title, box, *span, frame, outline, bool(leftovers), thing["harm"], veto, removal
    )


def _left(leftovers: list[Entry], report: Report) -> Iterator[Card]:
    for each in leftovers:
        yield _left_card(each, summary.leftover(each).capitalize(), True)
    for each in report.left_alone:
        if not any(_meet(each, other) for other in leftovers):
            yield _left_card(each, f"Left alone: {summary.noun(each['kind'])}, which {each['flags']} would take", False)


def _left_card(entry: Entry, title: str, is_flagged: bool) -> Card:
    box, first, last = Rect(*entry["box"]), entry["first_frame"], entry["last_frame"]
    return Card(
        "", 0, title, box, first, last, first, _outline(box), is_flagged, last - first, None, ("regions", _place(entry))
    )


def _meet(one: Entry, other: Entry) -> bool:
    is_together = one["first_frame"] <= other["last_frame"] + 1 and other["first_frame"] <= one["last_frame"] + 1
    return is_together and Rect(*one["box"]).grown(_MARGIN).overlap(Rect(*other["box"])).area > 0


def _outline(box: Rect) -> str:
    return f"M{box.x} {box.y} {box.right} {box.y} {box.right} {box.bottom} {box.x} {box.bottom}Z"


def _place(entry: Entry, margin: int = _MARGIN) -> Entry:
    box = Rect(*entry["box"]).grown(margin)
    box = Rect.between(max(0, box.x), max(0, box.y), box.right, box.bottom)
    return {"box": list(box), "start": f"{entry['first_frame']}f", "end": f"{entry['last_frame']}f"}
