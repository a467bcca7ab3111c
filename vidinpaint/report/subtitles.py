"""The cues that were read from the picture, and subtitle files of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect
from vidinpaint.job.times import clock
from vidinpaint.job.track import Words
from vidinpaint.report import Entry

UNREADABLE = "[?]"
_FORMATS = {".srt": "srt", ".ass": "ass", ".vtt": "vtt"}
# Every format takes some of these for markup, and only WebVTT can escape them, so they become their full-width forms.
_AS_TEXT = {ord(each): ord(each) + 0xFEE0 for each in "{}<>\\"}
_DOUBTFUL, _NAMED = 0.88, 8  # the confidence below which a cue is listed; how many are
_OFF_CENTRE, _LOW, _HIGH = 0.08, 0.72, 0.35  # of the picture: where a cue stands that is not in its usual place
_ONE_PLACE = 0.8  # the share of their union that two boxes have in common
_FONT, _OUTLINE = 1 / 16, 1 / 240  # of the picture's height


def words_entry(words: Words) -> Entry:
    look = {"italic": words.italic, "colour": words.colour and bytes(words.colour).hex()}
    return {"text": words.text, "confidence": words.confidence} | {key: value for key, value in look.items() if value}


def words_of(cue: Entry) -> Words:
    return Words(cue["text"], cue["confidence"], "italic" in cue, tuple(bytes.fromhex(cue.get("colour", ""))) or None)


def add_subtitle(listed: list[Entry], latest: Entry) -> None:
    """A cue that grows, that is highlighted word by word, or that a chunk's end cuts in two, is one cue."""
    box = Rect(*latest["box"])
    for known in listed[-3:]:
        other = Rect(*known["box"])
        step = latest["first_frame"] - known["last_frame"]
        if step not in (0, 1) or not box.overlap(other).area:
            continue
        # Two that show on one frame in one place are one cue, which was lost and found again.
        is_in_place = box == other or (not step and box.overlap(other).area > _ONE_PLACE * box.union(other).area)
        before, after = ("".join(filter(str.isalnum, each["text"])).casefold() for each in (known, latest))
        has_grown = before and after.startswith(before) and len(after) > len(before) and box.area > other.area
        if (
            has_grown
            or known["id"] == latest["id"]
            or before == after != ""
            or (is_in_place and not (before and after))
        ):
            best = latest if has_grown or latest["confidence"] > known["confidence"] else known
            known |= (
                best
                | {key: known[key] for key in ("first_frame", "start")}
                | {key: latest[key] for key in ("id", "last_frame", "end")}
            )
            return
    listed.append(latest)


def reading_warnings(cues: Sequence[Entry], has_language: bool) -> list[str]:
    unread, doubtful = (
        [each for each in cues if each["confidence"] < _DOUBTFUL and bool(each["text"]) == has_text]
        for has_text in (False, True)
    )
    remedy = "type them into the job" if has_language else "if they are in another language, name it with --language"
    warnings = [f"{_listed(unread)} could not be read, and saved as {UNREADABLE}: {remedy}."] if unread else []
    remedy = "proofread them" + ", or name their language with --language" * (not has_language)
    return warnings + ([f"{_listed(doubtful)} may be misread: {remedy}."] if doubtful else [])


def _listed(cues: Sequence[Entry]) -> str:
    more = f" and {len(cues) - _NAMED} more" if len(cues) > _NAMED else ""
    return f"The subtitles at {', '.join(clock(each['start']) for each in cues[:_NAMED])}{more}"


def subtitle_format(path: Path) -> str:
    if path.suffix.lower() not in _FORMATS:
        raise RequestError(f"Cannot write subtitles to '{path.name}': end its name in .srt, .ass or .vtt.")
    return _FORMATS[path.suffix.lower()]


def as_text(cue: Entry) -> str:
    return "\n".join(filter(str.strip, cue["text"].translate(_AS_TEXT).splitlines())) or UNREADABLE


def subtitle_file(cues: Iterable[Entry], format: str, size: Sequence[int], origin: float = 0.0) -> str:
    """`origin` is the time at which the output begins, and `size` that of its picture."""
    import pysubs2

    file, (width, height) = pysubs2.SSAFile(), size
    file.info |= {"PlayResX": str(width), "PlayResY": str(height)}
    style = file.styles["Default"]
    style.fontsize, style.outline, style.shadow = round(_FONT * height), round(_OUTLINE * height, 1), 0
    style.marginv = round(_FONT * height / 2)
    for cue in cues:
        event = pysubs2.SSAEvent(*(round(1000 * (cue[key] - origin)) for key in ("start", "end")))
        event.plaintext = as_text(cue).replace("&", "&amp;" if format == "vtt" else "&")
        colour, tags = cue.get("colour"), "\\i1" * cue.get("italic", False)
        if format == "ass":
            tags += _place(Rect(*cue["box"]), width, height) + (
                f"\\c&H{bytes.fromhex(colour)[::-1].hex()}&" if colour else ""
            )
        elif format == "srt" and colour:
            event.text = f'<font color="#{colour}">{event.text}</font>'
        event.text = f"{{{tags}}}" * bool(tags) + event.text
        file.append(event)
    file.sort()
    return file.to_string(format)


def _place(box: Rect, width: int, height: int) -> str:
    x, y = box.x + box.width // 2, box.y + box.height // 2
    if abs(x / width - 0.5) > _OFF_CENTRE or _HIGH < y / height < _LOW:
        return f"\\an5\\pos({x},{y})"
    return "\\an8" if y / height <= _HIGH else ""
