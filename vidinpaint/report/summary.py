"""A report in words."""

from vidinpaint.geometry import Rect
from vidinpaint.job.times import clock
from vidinpaint.report import Entry, Report

_NOUNS = {
    "logo": ("logo", "logos"),
    "subtitles": ("subtitle", "subtitles"),
    "text": ("piece of text", "pieces of text"),
    "scratches": ("scratch", "scratches"),
    "dust": ("speck of dust", "specks of dust"),
    "tracked": ("tracked mark", "tracked marks"),
}
_LEFT = {
    "text": "readable text",
    "graphic": "part of a graphic",
    "flash": "a mark that shows again",
    "ghost": "a ghost of a mark",
    "pop": "a repair that pops",
    "guess": "a fill that is largely a guess",
    "unsure": "what may be an overlay",
    "wear": "what may be dirt or a scratch",
    "blotch": "a large or unsure repair of dirt",
}
_NAMED, _NAMED_ALONE = 3, 5  # leftovers in the warning, and things left alone in the summary


def noun(kind: str, count: int = 1) -> str:
    return _NOUNS.get(kind, ("marked region", "marked regions"))[count != 1]


def totals(report: Report) -> str:
    speed = f"{report.seconds:.1f} s ({report.frames / max(report.seconds, 0.001):.1f} fps)"
    shares = f"; {report.recovered:.0%} recovered, {report.invented:.0%} invented" if report.recovered else ""
    shares += f"; {dropped} dropped" if (dropped := getattr(report, "frames_dropped", 0)) else ""
    return f"repaired {report.frames_changed} of {report.frames} frame{'s' * (report.frames != 1)} in {speed}{shares}."


def findings(report: Report) -> list[str]:
    """A line for each kind that was searched for and found, and for each thing that was left alone."""
    lines = []
    for each in (each for each in report.found if each["kind"] in _NOUNS):
        places = " and ".join(str(Rect(*box)) for box in each["places"])
        lines.append(f"Found {each['count']} {noun(each['kind'], each['count'])} within {places}.")
    return lines + left_alone(report.left_alone)


def left_alone(listed: list[Entry]) -> list[str]:
    lines = [
        f"Left alone: {each['kind']} at {Rect(*each['box'])}, {each['first_frame']}f-{each['last_frame']}f. "
        f"To remove it: {each['flags']}"
        for each in listed[:_NAMED_ALONE]
    ]
    return lines + [f"Left alone: {len(listed) - _NAMED_ALONE} more."] * (len(listed) > _NAMED_ALONE)


def leftover(entry: Entry) -> str:
    text = f" ('{entry['text']}')" if entry["text"] else ""
    return f"{_LEFT[entry['what']]}{text} at {clock(entry['start'])} in {Rect(*entry['box'])}"


def leftovers_warning(report: Report) -> str:
    more = f"; and {count} more" if (count := len(report.leftovers[_NAMED:])) else ""
    named = "; ".join(map(leftover, report.leftovers[:_NAMED]))
    unsure = [Rect(*each["box"]) for each in report.leftovers[:1] if each["what"] in ("unsure", "wear")]
    flags = (each["flags"] for each in report.left_alone for box in unsure if box.overlap(Rect(*each["box"])).area)
    advice = next((f"if it should go, run with {each}" for each in flags), "add a --box or --grow there")
    return f"Something is left: {named}{more}. Look with --review, and {advice}."
