"""What every result can do."""

import csv
import io
import json
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypedDict

from . import _core
from ._fields import Fields
from ._words import Number, Path, Range, words
from .errors import FigureWarning, InputError, PartialResultWarning
from .system import System

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from numpy.typing import NDArray
    from typing_extensions import Self, Unpack


class FigureOptions(TypedDict, total=False):
    r"""Changes to a figure. Texts take `\mu`, `_{sub}` and `^{super}`. `size` is in mm, and `font_size` in points."""

    title: str
    subtitle: str
    xlabel: str
    ylabel: str
    xlim: Range
    ylim: Range
    logx: bool
    logy: bool
    size: tuple[float, float] | str
    font_size: Number
    no_legend: bool


class Result:
    """The result of an analysis. Its attributes are named as in the JSON, and its lists of numbers are NumPy arrays."""

    command: str
    partial: bool
    """Whether the analysis fell short of what was asked. The warnings say how."""
    warnings: list[str]
    parameters: Fields
    box: Fields
    options: Fields
    seed: int

    _kinds: ClassVar[dict[str, type["Result"]]] = {}
    _parts: ClassVar[dict[str, type[Fields]]] = {}

    def __init_subclass__(cls, command: str | None = None) -> None:
        if command:
            Result._kinds[command] = cls

    def __init__(self, handle: _core.Found) -> None:
        if not isinstance(handle, _core.Found):
            raise TypeError("a result comes from an analysis or from foldline.load")
        self._handle = handle
        self.command, self.partial, self.warnings = handle.status()

    @classmethod
    def _of(cls, handle: _core.Found, stacklevel: int | None = None) -> "Self":
        """The result in its own class. With a `stacklevel`, a partial one is warned of."""
        result = Result._kinds.get(handle.status()[0], Result)(handle)
        if not isinstance(result, cls):
            raise InputError(f"this is a result of `{result.command}`, and no {cls.__name__}")
        if result.partial and stacklevel:
            warnings.warn("this result is partial: " + "; ".join(result.warnings), PartialResultWarning, stacklevel + 1)
        return result

    @classmethod
    def load(cls, path: Path) -> "Self":
        """Reads a result that `save` or the command wrote as JSON."""
        return cls._of(_core.Found.open(path), 2)

    @cached_property
    def _fields(self) -> Fields:
        fields = Fields(self._data())
        fields._parts = self._parts  # type: ignore[misc]
        return fields

    def _data(self) -> dict[str, Any]:
        return self.to_dict()

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            if name in self._fields:
                return self._fields[name]
            for own in type(self).__mro__:
                if name in (declared := getattr(own, "__annotations__", {})):
                    # The JSON leaves out what is empty.
                    return [] if str(declared[name]).startswith(("list", "foldline._fields.Records")) else None
        raise AttributeError(f"{type(self).__name__} has no field {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def to_dict(self) -> dict[str, Any]:
        """The whole result as plain lists and dictionaries: what `--json` prints."""
        return dict(json.loads(self._handle.json()))

    def to_table(self) -> "dict[str, NDArray[Any]]":
        """The columns of the CSV, each an array. `pandas.DataFrame` takes this as it is."""
        headings, *rows = list(csv.reader(io.StringIO(self._handle.csv()))) or [[]]
        return {heading: _column([row[k] for row in rows]) for k, heading in enumerate(map(_unquoted, headings))}

    def to_pandas(self) -> "pandas.DataFrame":
        """The same table as a DataFrame. It needs pandas."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas; install it, or use to_table") from error
        return pandas.DataFrame(self.to_table())

    def to_svg(self, **figure: "Unpack[FigureOptions]") -> str:
        """The figure, as the text of an SVG file."""
        svg, remarks = self._handle.svg(_figure_words(figure))
        _warn(remarks)
        return svg

    def save(self, path: Path, **figure: "Unpack[FigureOptions]") -> None:
        """Writes a .json, .csv, .svg, .pdf or .png file, by its extension. After an error an old file is unchanged."""
        _warn(self._handle.save(path, _figure_words(figure)))

    def plot(self, ax: "Axes | Sequence[Axes] | None" = None, **figure: "Unpack[FigureOptions]") -> "Axes":
        """Draws the figure with matplotlib, and gives the axes of its first panel.

        Without `ax` it makes a figure with every panel. One `ax` gets the first panel, and a list gets one each.
        """
        try:
            from . import _matplotlib
        except ImportError as error:
            raise ImportError("plot needs matplotlib; install it, or use save") from error
        spelled = _figure_words(figure)
        axes, remarks = _matplotlib.draw(lambda frames: json.loads(self._handle.scene(spelled, frames)), ax, figure)
        _warn(remarks)
        return axes

    def open_system(self) -> System:
        """The system as the analysis got it."""
        return System(self._handle.system())

    def __str__(self) -> str:
        return self._handle.summary() + "".join(f"warning: {warning}\n" for warning in self.warnings)

    def __repr__(self) -> str:
        return str(self).rstrip()

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self._handle.json() == other._handle.json()

    def __hash__(self) -> int:
        return hash(self._handle.json())

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._handle.json(),)


def load(path: Path) -> Result:
    """Reads a result of any kind, which `save` or the command wrote as JSON."""
    return Result._of(_core.Found.open(path), 2)


def _restored(text: str) -> Result:
    return Result._of(_core.Found.from_json(text))


def _figure_words(figure: FigureOptions) -> list[str]:
    for name in figure.keys() - FigureOptions.__annotations__.keys():
        raise TypeError(f"{name!r} is no option of a figure; choose from {', '.join(FigureOptions.__annotations__)}")
    return words(figure)


def _warn(remarks: list[str]) -> None:
    for remark in remarks:
        warnings.warn(remark, FigureWarning, stacklevel=3)


def _unquoted(text: str) -> str:
    """The CSV puts an apostrophe before a text that a spreadsheet would take for a formula."""
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def _column(cells: list[str]) -> "NDArray[Any]":
    import numpy as np

    if cells and {"true", "false"}.issuperset(cells):
        return np.array([cell == "true" for cell in cells])
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array([_unquoted(cell) for cell in cells], dtype=object)
