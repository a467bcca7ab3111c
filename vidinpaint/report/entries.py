"""Adds one more entry to each of a report's lists. They stay short, and a chunk's entries add as a frame's do."""

from vidinpaint.geometry import Rect
from vidinpaint.job.job import WEAR
from vidinpaint.report import Entry

_MOMENTS, _MOMENTS_APART = 10, 2.0  # listed, and the seconds between them
_MOST_SPANS, _MOST_PLACES = 60, 4
_MOST_LEFTOVERS, _SAME_LEFTOVER = 200, 25  # listed, and the frames within which two are one


def add_moment(listed: list[Entry], latest: Entry) -> None:
    """Of moments that are close together, only the worst stays."""
    if would_list(listed, latest["time"], latest["harm"]):
        others = [moment for moment in listed if latest["time"] - moment["time"] >= _MOMENTS_APART]
        listed[:] = sorted([*others, latest], key=lambda moment: -moment["harm"])[:_MOMENTS]


def would_list(listed: list[Entry], time: float, harm: float) -> bool:
    rivals = [moment for moment in listed if time - moment["time"] < _MOMENTS_APART] or listed[_MOMENTS - 1 :]
    return all(harm > moment["harm"] for moment in rivals)


def add_found(listed: list[Entry], latest: Entry) -> None:
    known = next((each for each in listed if each["kind"] == latest["kind"]), None)
    if known is None:
        listed.append(known := {"kind": latest["kind"], "count": 0, "places": [], "spans": []})
    known["count"] += latest["count"]
    for box in latest["places"]:
        _add_place(known["places"], Rect(*box))
    for first, last in latest["spans"]:
        spans = known["spans"]
        if spans and first <= spans[-1][1] + 1:
            spans[-1][1] = last
        else:
            spans.append([first, last])
        if len(spans) > _MOST_SPANS:
            nearest = min(range(1, len(spans)), key=lambda i: spans[i][0] - spans[i - 1][1])
            spans[nearest - 1][1] = spans.pop(nearest)[1]


def _add_place(places: list[list[int]], rect: Rect) -> None:
    """Places that overlap become one, and so do the nearest when there are too many."""
    rects = [Rect(*box) for box in places]
    if len(rects) == _MOST_PLACES or any(rect.overlap(each).area for each in rects):
        nearest = min(rects, key=lambda each: (not each.overlap(rect).area, each.union(rect).area - each.area))
        places[rects.index(nearest)] = list(nearest.union(rect))
    else:
        places.append(list(rect))


def add_leftover(listed: list[Entry], latest: Entry) -> None:
    box = Rect(*latest["box"])
    for known in (each for each in reversed(listed) if (each["what"] == "guess") == (latest["what"] == "guess")):
        if latest["first_frame"] - known["last_frame"] <= _SAME_LEFTOVER and box.overlap(Rect(*known["box"])).area:
            if (known["what"] == "pop") != (latest["what"] == "pop"):  # whatever else is left there explains it
                known |= latest if known["what"] == "pop" else {}
                return
            known |= {key: min(known[key], latest[key]) for key in ("first_frame", "start")}
            known |= {key: max(known[key], latest[key]) for key in ("last_frame", "end")}
            known |= {"box": list(box.union(Rect(*known["box"]))), "text": known["text"] or latest["text"]}
            return
    listed += [latest] * (len(listed) < _MOST_LEFTOVERS)


def left_alone(first: int, last: int, kind: str, box: Rect, is_unsure: bool, size: tuple[int, int]) -> Entry:
    within = box.grown(min(box[2:]) // 2).overlap(Rect(0, 0, *size))
    flags = f"--auto {kind}" + f" --within {within}" * is_unsure
    flags = f"--auto {kind} --sensitivity {kind}=2" if kind in WEAR else flags
    return {"kind": kind, "first_frame": first, "last_frame": last, "box": list(box), "flags": flags}


def add_left_alone(listed: list[Entry], latest: Entry) -> None:
    """What the same flags take in one place is one entry, such as all the subtitles."""
    box = Rect(*latest["box"])
    for known in listed:
        if known["flags"] == latest["flags"] and box.overlap(Rect(*known["box"])).area:
            known |= {"last_frame": latest["last_frame"], "box": list(box.union(Rect(*known["box"])))}
            return
    listed += [latest] * (len(listed) < _MOST_LEFTOVERS)


def add_change(listed: list[Entry], latest: Entry) -> None:
    if all(each["what"] != latest["what"] for each in listed):
        listed.append(latest)
