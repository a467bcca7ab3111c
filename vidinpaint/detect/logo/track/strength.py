"""Filters noisy measurements of a logo's strength into one that is stable, yet follows fades."""

from vidinpaint.detect.logo import params
from vidinpaint.detect.logo.track.template import Measurement, Template

_STEP = 1 / 64
# How far from 1 a strength may be and still count as full.
_GIVEN_SLACK, _LEARNED_SLACK, _MOST_NOISE, _MOST_DOUBT, _SPREADS = 0.04, 0.14, 0.3, 0.4, 1.3
_DECAY = 0.92  # the share of its weight that the past keeps from one frame to the next


def is_present(measurement: Measurement, sensitivity: float = 1.0) -> bool:
    """Whether one measurement is enough to say that the logo is there."""
    strength, sigma, spread = measurement
    scaled = strength * sensitivity
    clear = scaled > params.PRESENT_MARGIN * sigma and spread < params.PRESENT_SPREAD * scaled
    strong = strength > params.STRONG and scaled > params.STRONG_MARGIN * sigma
    return strength > params.MIN_STRENGTH and (clear or strong)


class StrengthFilter:
    def __init__(self, template: Template, sensitivity: float, expected: float = 0.0) -> None:
        """`expected` is the strength to assume until a measurement says otherwise."""
        # A learned logo was measured at full strength, over many frames, so it is trusted over one measurement.
        self._learned = template.artwork.origin is not None
        self._sensitivity = sensitivity
        self._mean, self._weight, self.strength = expected, 0.0, expected

    def update(self, measurement: Measurement) -> float:
        """The strength to unblend in this frame; 0 when the logo is absent."""
        measured, sigma, spread = measurement
        present = is_present(measurement, self._sensitivity)
        miss = abs(measured - self._mean)
        if self.strength and miss < max(0.05, 3 * sigma) and (measured > 0.4 * self._mean or sigma > 0.4):
            weight = 1 / (sigma**2 + 0.01**2)
            self._weight = _DECAY * self._weight + weight
            self._mean += (measured - self._mean) * weight / max(self._weight, 1 / 0.05**2)
        elif present or (self.strength and measured > max(params.MIN_STRENGTH, 3 * sigma)):
            self._mean, self._weight = measured, 1 / (sigma**2 + 0.01**2)
            if abs(measured - 1) < 2 * sigma:
                self._mean = 1.0
        else:
            self._mean = self._weight = 0.0
        # A fade dims all its parts alike. They differ where the scene is as bright as the letters on a plate.
        doubt = max(min(2 * sigma, _MOST_NOISE), min(_SPREADS * spread, _MOST_DOUBT))
        if abs(self._mean - 1) < (max(_LEARNED_SLACK, doubt) if self._learned else _GIVEN_SLACK):
            self.strength = 1.0
        elif self._mean < params.MIN_STRENGTH:
            self.strength = 0.0
        elif abs(self._mean - self.strength) > 0.75 * _STEP:
            self.strength = round(self._mean / _STEP) * _STEP
        return self.strength
