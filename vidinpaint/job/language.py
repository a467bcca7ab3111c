"""The languages of subtitles, as BCP 47 tags."""

from collections.abc import Iterable

from vidinpaint.errors import RequestError


def parse_languages(texts: Iterable[str]) -> tuple[str, ...]:
    """Read lists like `ru,en` or `pt_BR+zh-Hant`."""
    words = [word for text in texts for word in text.replace(",", " ").replace("+", " ").split()]
    return tuple(dict.fromkeys(map(_standard, words)))


def _standard(word: str) -> str:
    import langcodes

    if not langcodes.tag_is_valid(word) or not langcodes.get(word).language:
        raise RequestError(f"There is no language '{word}': give a tag like en, pt-BR or zh-Hant.")
    return langcodes.standardize_tag(word)


def three_letters(tag: str, is_bibliographic: bool = False) -> str:
    """ISO 639-2, of which Matroska takes the one variant and all else the other."""
    import langcodes

    return langcodes.get(tag).to_alpha3("B" if is_bibliographic else "T")


def script_of(tag: str) -> str:
    import langcodes

    return langcodes.get(tag).maximize().script or ""
