"""Decides how much work each frame gets, from how late the frames before it were."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from time import monotonic

from vidinpaint.model import Listener

# All in seconds.
_BEHIND = 0.15  # or three frames, if that is longer
_TRIAL = 0.4  # for which a gear may show that it is catching up
_FIRST_REST, _LONGEST_REST = 3.0, 120.0  # on time in a gear, before the next better one is tried
_PROVEN = 15.0  # a better gear that lasts this long was worth trying
_DROPPING_LATE = 0.25  # once frames are being dropped, the delay is kept this short
_DROPPING_OVER = 3.0  # without a drop
_LONGEST_FREEZE = 0.5  # a frame passes this often, however late it is


class Governor:
    """Steps down through `gears` while the run is behind, and drops whole frames as the last resort.

    `admit` is called as frames are read and `sent` as they are written, each from one thread.
    """

    def __init__(
        self,
        gears: Sequence[str],
        rate: float,
        lookahead: int,
        tolerance: float,
        listener: Listener,
        clock: Callable[[], float] = monotonic,
    ) -> None:
        """`gears` are the fills' names, best first. Frames are dropped once they are `tolerance` seconds late."""
        self.gear = self.dropped = 0
        self.frames_by_gear: Counter[str] = Counter()
        self._gears, self._lookahead, self._tolerance = gears, lookahead, tolerance
        self._listener, self._clock = listener, clock
        self._behind = max(_BEHIND, 3 / rate)
        self._dues: deque[float] = deque()  # of the frames between `admit` and `sent`
        self._trouble: tuple[float, float] | None = None  # since when, and the lag then
        self._calm_since, self._rest = clock(), _FIRST_REST
        self._stepped_up = self._last_drop = self._last_pass = -math.inf
        self._is_dropping = False

    def admit(self, due: float) -> bool:
        """Whether there is time for a frame that was due then. One that is refused never reaches the output."""
        now = self._clock()
        if now - due > (_DROPPING_LATE if self._is_dropping else self._tolerance):
            if not self._is_dropping:
                self._is_dropping, self.gear = True, len(self._gears) - 1
                self._listener.warn("Even the cheapest fill cannot keep up, so frames are being dropped.")
            self._last_drop = now
            if now - self._last_pass < _LONGEST_FREEZE:
                self.dropped += 1
                return False
        elif self._is_dropping and now - self._last_drop > _DROPPING_OVER:
            self._is_dropping = False
            self._listener.note("Frames are no longer being dropped.")
        self._last_pass = now
        self._dues.append(due)
        return True

    def sent(self) -> None:
        """The oldest frame that was admitted has been written."""
        now = self._clock()
        # A frame that waited for its look-ahead, or for a source that paused, is not late.
        lag = now - self._dues[min(self._lookahead, len(self._dues) - 1)]
        self._dues.popleft()
        self.frames_by_gear[self._gears[self.gear]] += 1
        if lag > self._behind or self._is_dropping:
            self._calm_since = now
            self._while_behind(now, lag)
        else:
            self._trouble = None
            if self.gear and now - self._calm_since > self._rest:
                self.gear, self._calm_since, self._stepped_up = self.gear - 1, now, now
                self._listener.note(f"Caught up: stepping back up to {self._gears[self.gear]}.")

    def _while_behind(self, now: float, lag: float) -> None:
        since, former_lag = self._trouble = self._trouble or (now, lag)
        if now - since < _TRIAL:
            return
        self._trouble = now, lag
        if lag > 0.9 * former_lag and self.gear < len(self._gears) - 1:
            # Each better gear that fails at once is left alone for longer, or the picture would keep changing.
            if now - self._stepped_up < _PROVEN:
                self._rest, self._stepped_up = min(3 * self._rest, _LONGEST_REST), -math.inf
            elif self._stepped_up > -math.inf:
                self._rest = _FIRST_REST
            self.gear += 1
            self._listener.warn(f"Falling behind: stepping down to {self._gears[self.gear]}.")
