"""Making and saving figures, with matplotlib (the `plot` extra). None of them opens a window."""

import importlib.util
import io
import os
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lsdsl.base.storage import write_atomically
from lsdsl.errors import LsdslError, one_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_NAME = 60
_UNWRITABLE = ("Cc", "Cs", "Cn")


def _require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise LsdslError("pictures need matplotlib: install lsdsl with the extra [plot]")


def require_format(path: str | os.PathLike[str]) -> str:
    _require_matplotlib()
    return one_of("kind of picture", Path(path).suffix.lower()[1:], ("png", "svg", "pdf", "jpg"))


def _as_bytes(figure: Any, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=110)
    return buffer.getvalue()


def save(figure: "Figure", path: str | os.PathLike[str]) -> None:
    try:
        write_atomically(Path(path), _as_bytes(figure, require_format(path)))
    except OSError as error:
        raise LsdslError(f"{path}: cannot write the picture: {error.strerror}") from None


def new_figure(width: float, height: float) -> Any:
    _require_matplotlib()
    from matplotlib.figure import Figure

    figure: Any = Figure(figsize=(width, height), layout="constrained")
    figure._repr_png_ = lambda: _as_bytes(figure, "png")  # a notebook shows it without pyplot
    return figure


def literal(name: str) -> str:
    """matplotlib would read what stands between dollar signs as a formula, and XML has no control codes."""
    name = "".join(
        " " if c.isspace() else "\ufffd" if unicodedata.category(c) in _UNWRITABLE else c for c in name
    )
    return (name if len(name) <= LONGEST_NAME else f"{name[:44]}…{name[-15:]}").replace("$", r"\$")


def label_axes(axes: Any, title: str, by: str = "seconds") -> None:
    axes.set(title=literal(title), xlabel=by, ylabel="best cost")
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.grid(alpha=0.3)


def add_legend(figure: Any, handles: Any, labels: list[str], **options: Any) -> None:
    shown = [" " + label for label in labels]  # a label that starts with _ would be hidden
    figure.legend(handles, shown, loc="outside lower center", frameon=False, **options)


def unit_of(by: str) -> str:
    return one_of("value of by=", by, ("seconds", "evaluations"))
