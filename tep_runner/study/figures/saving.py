"""What all figures share."""

import warnings
from contextlib import suppress
from pathlib import Path

from matplotlib import font_manager, rc_context
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    _add_fallback_fonts(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing"
        )  # a label in a script that no installed font has
        if path.suffix == ".pdf":
            with rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
                figure.savefig(path)
        else:
            figure.savefig(path, dpi=100, pil_kwargs={"compress_level": 3})


def _add_fallback_fonts(figure: Figure) -> None:
    """For characters that Matplotlib's own font lacks, such as Chinese ones."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    usual = FT2Font(font_manager.findfont(font_manager.FontProperties()))
    lacking = {
        ord(each) for text in texts for each in text.get_text() if each.isprintable()
    } - usual.get_charmap().keys()
    # Not Matplotlib's list, which is cached and misses a font installed since.
    for path in sorted(font_manager.findSystemFonts()) if lacking else ():
        with suppress(OSError, RuntimeError, NotImplementedError):  # a damaged font, or one of bitmaps
            font = FT2Font(path)
            if font.scalable and (found := lacking & font.get_charmap().keys()):
                font_manager.fontManager.addfont(path)
                for text in texts:
                    text.set_fontfamily([*text.get_fontfamily(), font.family_name])
                lacking -= found
        if not lacking:
            break
