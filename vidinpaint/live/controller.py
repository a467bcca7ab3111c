"""Decides how much work each frame gets, from how late the frames before it were."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from time import monotonic

from vidinpaint.model import Listener

# All in seconds.
_BEHIND = 0.15  # or three frames, if that is longer
_TRIAL = 0.4  # for which a level may show that it is catching up
_BURST = 1.2  # of lateness, which the search for a new overlay can cause
_BUSY = 0.8  # the share of a trial that a fill must take to be blamed for less lateness than that
_FIRST_BACKOFF, _LONGEST_BACKOFF = 3.0, 120.0  # on time in a level, before the next better one is tried
_STABLE_AFTER = 15.0  # a better level that lasts this long was worth trying
_DROPPING_LATE = 0.25  # once frames are being dropped, the delay is kept this short
_DROPPING_OVER = 3.0  # without a drop
_LONGEST_FREEZE = 0.5  # a frame passes this often, however late it is


class QualityController:
    """Steps down through `levels` while the run is behind, and drops whole frames as the last resort.

    `admit` is called as frames are read and `sent` as they are written, each from one thread.
    """

    def __init__(
        self,
        levels: Sequence[str],
        rate: float,
        lookahead: int,
        tolerance: float,
        listener: Listener,
        fill_seconds: Callable[[], float],
        clock: Callable[[], float] = monotonic,
    ) -> None:
        """`levels` are the fills' names, best first. Frames are dropped once they are `tolerance` seconds late."""
        self.level = self.dropped = 0
        self.frames_by_level: Counter[str] = Counter()
        self._levels, self._lookahead, self._tolerance = levels, lookahead, tolerance
        self._listener, self._fill_seconds, self._clock = listener, fill_seconds, clock
        self._behind = max(_BEHIND, 3 / rate)
        self._due_times: deque[float] = deque()  # of the frames between `admit` and `sent`
        self._late: tuple[float, float, float] | None = None  # since when; the lag and the fill's seconds then
        self._failures = 0  # trials in a row for which the fill was to blame
        self._on_time_since, self._backoff = clock(), _FIRST_BACKOFF
        self._stepped_up = self._last_drop = self._last_pass = -math.inf
        self._is_dropping = False

    def admit(self, due: float) -> bool:
        """Whether there is time for a frame that was due then. One that is refused never reaches the output."""
        now = self._clock()
        if now - due > (_DROPPING_LATE if self._is_dropping else self._tolerance):
            if not self._is_dropping:
                self._is_dropping, self.level = True, len(self._levels) - 1
                self._listener.warn("Even the cheapest fill cannot keep up, so frames are being dropped.")
            self._last_drop = now
            if now - self._last_pass < _LONGEST_FREEZE:
                self.dropped += 1
                return False
        elif self._is_dropping and now - self._last_drop > _DROPPING_OVER:
            self._is_dropping = False
            self._listener.note("Frames are no longer being dropped.")
        self._last_pass = now
        self._due_times.append(due)
        return True

    def sent(self) -> None:
        """The oldest frame that was admitted has been written."""
        now = self._clock()
        # A frame that waited for its look-ahead, or for a source that paused, is not late.
        lag = now - self._due_times[min(self._lookahead, len(self._due_times) - 1)]
        self._due_times.popleft()
        self.frames_by_level[self._levels[self.level]] += 1
        if lag > self._behind or self._is_dropping:
            self._on_time_since = now
            self._while_behind(now, lag)
        else:
            self._late, self._failures = None, 0
            if self.level and now - self._on_time_since > self._backoff:
                self.level, self._on_time_since, self._stepped_up = self.level - 1, now, now
                self._listener.note(f"Caught up: stepping back up to {self._levels[self.level]}.")

    def _while_behind(self, now: float, lag: float) -> None:
        spent = self._fill_seconds()
        since, former_lag, former_spent = self._late = self._late or (now, lag, spent)
        if now - since < _TRIAL:
            return
        self._late = now, lag, spent
        is_losing = lag > 0.9 * former_lag
        self._failures = self._failures + 1 if is_losing and spent - former_spent > _BUSY * (now - since) else 0
        if (self._failures > 1 or (is_losing and lag > _BURST)) and self.level < len(self._levels) - 1:
            # Each better level that fails at once is left alone for longer, or the picture would keep changing.
            if now - self._stepped_up < _STABLE_AFTER:
                self._backoff, self._stepped_up = min(3 * self._backoff, _LONGEST_BACKOFF), -math.inf
            elif self._stepped_up > -math.inf:
                self._backoff = _FIRST_BACKOFF
            self.level += 1
            self._listener.warn(f"Falling behind: stepping down to {self._levels[self.level]}.")
