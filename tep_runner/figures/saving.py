"""What all figures share."""

import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
        if path.suffix == ".pdf":
            with rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
                figure.savefig(path)
        else:
            figure.savefig(path, dpi=100, pil_kwargs={"compress_level": 3})
