"""Makes the README's picture by repairing the samples: python docs/before_after.py"""

from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import av
from PIL import Image, ImageDraw, ImageFont

import vidinpaint

ROOT = Path(__file__).resolve().parent.parent
# The sample, what to find, the frame to show and the part of it.
CASES = (
    ("logo.mp4", "logo", 60, (320, 150, 640, 360)),
    ("subtitles.mp4", "subtitles", 66, (110, 150, 470, 360)),
    ("film.mp4", "scratches,dust", 20, (150, 60, 490, 270)),
)
ZOOM, GAP = 1.25, 6


def panel(path: Path, index: int, part: tuple[int, int, int, int], label: str) -> Image.Image:
    with av.open(str(path)) as container:
        image = next(islice(container.decode(video=0), index, None)).to_image().crop(part)
    image = image.resize((round(image.width * ZOOM), round(image.height * ZOOM)), Image.Resampling.LANCZOS)
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(16)
    draw.rectangle((0, 0, draw.textlength(label, font) + 14, 26), "black")
    draw.text((7, 4), label, "white", font)
    return image


def main() -> None:
    columns = []
    with TemporaryDirectory() as folder:
        for name, kinds, index, part in CASES:
            source, result = ROOT / "samples" / name, Path(folder) / name
            vidinpaint.remove(source, result, auto=kinds)
            columns.append((panel(source, index, part, "before"), panel(result, index, part, f"--auto {kinds}")))
    height, left = columns[0][0].height, 0
    sheet = Image.new("RGB", (sum(before.width + GAP for before, _ in columns) - GAP, 2 * height + GAP), "white")
    for before, after in columns:
        sheet.paste(before, (left, 0))
        sheet.paste(after, (left, height + GAP))
        left += before.width + GAP
    sheet.save(ROOT / "docs" / "images" / "before-after.jpg", quality=88)


if __name__ == "__main__":
    main()
