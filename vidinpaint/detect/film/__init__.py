"""The wear of film: `--auto scratches,dust`. docs/film.md explains it.

Frames are grouped into `exposures`, and the wear `network` sees each beside its aligned neighbours. What it marks as
dirt becomes `specks`, unless those lie on one of the `flights` of a ball or a bird. The scratches that it marks are
traced (`lines`), decided on once for each of their `tracks`, measured (`fitting`) and undone (`matte`). A hair in the
gate (`hairs`) and scratches too dense to follow (`rain`) last too long, or are too faint, for the network.

References: Kokaram, "On missing data treatment for degraded video and film archives: a survey and a new Bayesian
approach", IEEE Trans. Image Processing 13(3), 2004, for what both neighbours lack; Iizuka and Simo-Serra,
"DeepRemaster", ACM Trans. Graphics 38(6), 2019, for learning from made-up wear; Bruni and Vitulano, "A generalized
model for scratch detection", IEEE Trans. Image Processing, 2004, for a scratch that both adds and destroys.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import closing

from vidinpaint.detect.film import params
from vidinpaint.detect.film.exposures import Exposure, Reel
from vidinpaint.detect.film.hairs import with_hairs
from vidinpaint.detect.film.scratches import ScratchSearch
from vidinpaint.detect.film.specks import SpeckSearch
from vidinpaint.detect.interface import Detector
from vidinpaint.model import Frame


class FilmDetector(Detector):
    REACH = 2 * params.MOST_HELD

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        search, waiting = self.search, deque[tuple[Frame, Exposure]]()
        held = params.MOST_HELD if search.lookahead is None else min(search.lookahead, params.MOST_HELD)
        with closing(Reel(search, held)) as reel:
            scratches = ScratchSearch(search, reel) if "scratches" in search.kinds else None
            specks = SpeckSearch(search) if "dust" in search.kinds else None

            def release() -> Frame:
                frame, exposure = waiting.popleft()
                if exposure.damage is None:
                    ahead = reel.take(exposure)
                    exposure.damage = scratches.damage(frame, ahead) if scratches else []
                    exposure.damage += specks.damage(frame, ahead) if specks else []
                is_held = frame.index - exposure.number >= params.MOST_SHOWINGS
                frame.damage += (each for each in exposure.damage if not (is_held and each.traits.is_speck))
                frame.left_alone += exposure.left_alone
                return frame

            for frame in with_hairs(frames, search) if specks and search.lookahead is None else frames:
                waiting.append((frame, reel.add(frame)))
                if len(waiting) > held:
                    yield release()
            while waiting:
                yield release()
