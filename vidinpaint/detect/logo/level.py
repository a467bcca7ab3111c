"""Turns noisy readings of a logo's strength into one that holds steady, yet follows fades."""

from vidinpaint.detect.logo.stamp import Reading

_STEP = 1 / 64
_FAINTEST = 0.04
_MEMORY = 0.92  # the share of its weight that the past keeps from one frame to the next


def is_plain(reading: Reading, sensitivity: float = 1.0) -> bool:
    """Whether one reading is enough to say that the logo is there."""
    strength, doubt, scatter = reading
    clear = strength * sensitivity > 5 * doubt and scatter < 1.2 * strength * sensitivity
    return strength > _FAINTEST and (clear or (strength > 0.6 and strength * sensitivity > 4 * doubt))


class Level:
    def __init__(self, learned: bool, sensitivity: float, expected: float = 0.0) -> None:
        """`expected` is the strength to assume until a reading says otherwise."""
        # A learned logo was measured at full strength, over many frames, so it is trusted over one reading.
        self._learned = learned
        self._sensitivity = sensitivity
        self._mean, self._weight, self.strength = expected, 0.0, expected

    def update(self, reading: Reading) -> float:
        """The strength to undo in this frame; 0 when the logo is absent."""
        measured, doubt, _ = reading
        plain = is_plain(reading, self._sensitivity)
        miss = abs(measured - self._mean)
        if self.strength and miss < max(0.05, 3 * doubt) and (measured > 0.4 * self._mean or doubt > 0.4):
            weight = 1 / (doubt**2 + 0.01**2)
            self._weight = _MEMORY * self._weight + weight
            self._mean += (measured - self._mean) * weight / max(self._weight, 1 / 0.05**2)
        elif plain or (self.strength and measured > max(_FAINTEST, 3 * doubt)):
            self._mean, self._weight = measured, 1 / (doubt**2 + 0.01**2)
            if abs(measured - 1) < 2 * doubt:
                self._mean = 1.0
        else:
            self._mean = self._weight = 0.0
        if abs(self._mean - 1) < (max(0.14, min(2 * doubt, 0.3)) if self._learned else 0.04):
            self.strength = 1.0
        elif self._mean < _FAINTEST:
            self.strength = 0.0
        elif abs(self._mean - self.strength) > 0.75 * _STEP:
            self.strength = round(self._mean / _STEP) * _STEP
        return self.strength
