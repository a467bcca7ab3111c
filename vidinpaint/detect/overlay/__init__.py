"""Whatever is laid over the picture: logos, lettering, plates and stickers. See docs/overlays.md.

    lookout, propose -> track -> showing -> decide -> treatment, marks     run by `survey` on a file, or by `stream`

References
----------
He, Zhang, Ren and Sun, "Deep residual learning for image recognition", CVPR 2016.
Ronneberger, Fischer and Brox, "U-Net: convolutional networks for biomedical image segmentation", MICCAI 2015.
Liao, Wan, Yao, Chen and Bai, "Real-time scene text detection with differentiable binarization", AAAI 2020.
Dekel, Rubinstein, Liu and Freeman, "On the effectiveness of visible watermarks", CVPR 2017.
"""

from collections.abc import Iterator
from pathlib import Path

from vidinpaint.detect.interface import Detector, Search
from vidinpaint.detect.overlay.decide import Judge
from vidinpaint.detect.overlay.stream import marked
from vidinpaint.detect.overlay.survey import Survey, survey
from vidinpaint.model import Frame
from vidinpaint.networks.network import has_gpu, rapidocr_model, runtime


class OverlayDetector(Detector):
    """Finds them all, and takes those of `search.kinds`."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._judge = Judge(search)
        runtime()
        rapidocr_model("det")  # refused now if it is missing
        if search.device == "cuda" and not has_gpu():
            search.listener.warn("The networks run on the CPU: for a GPU, replace onnxruntime with onnxruntime-gpu.")

    def survey(self, frames: Iterator[Frame], stem: Path) -> Survey:
        return survey(frames, self.search, self._judge, stem)

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        return marked(frames, self.search, self._judge)
