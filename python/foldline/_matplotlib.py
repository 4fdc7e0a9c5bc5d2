"""Draws a figure's scene, which src/report/figure/scene.rs describes, with matplotlib."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import ScaledTranslation

Scene = Mapping[str, Any]

SYMBOLS = {
    "circle": ("o", 8.0),
    "square": ("s", 7.1),
    "diamond": ("D", 7.4),
    "triangle": ("^", 9.0),
    "triangle_down": ("v", 9.0),
    "star": ("*", 12.0),
    "cross": ("x", 7.4),
    "plus": ("+", 10.4),
}
DASHES = {"solid": "-", "dashed": (0, (4, 2.6)), "dotted": (0, (1, 2))}
TICK_PIXELS = 12.0
"""The size of the ticks' labels in the scene's pixels, to which all other lengths keep their proportion."""


def draw(
    describe: Callable[[list[tuple[float, float]]], Scene], ax: Axes | Sequence[Axes] | None, asked: Mapping[str, Any]
) -> tuple[Axes, list[str]]:
    """The first panel's axes, and the scene's warnings. `describe` gives the scene for frames of some sizes."""
    scene = describe([])
    font_size = scene["font_size"] or mpl.rcParams["font.size"]
    points = font_size / TICK_PIXELS
    axes = _new_axes(scene, points) if ax is None else list(np.ravel(np.array(ax, dtype=object)))
    if not axes or not all(isinstance(own, Axes) for own in axes):
        raise TypeError("ax must be matplotlib's Axes, or a list of them")
    for own, panel in zip(axes, scene["panels"], strict=False):
        Painter(own, points).panel(panel)
    # Given axes are part of somebody's figure, which gets a title only if one is asked for, or needed.
    title = _text(scene["title"]) if ax is None or "title" in asked else ""
    subtitle = _text(scene["subtitle"])
    if ax is not None and "subtitle" not in asked:
        subtitle = "(partial result)" if subtitle.endswith("(partial result)") else ""
    if heading := "\n".join(filter(None, [title, subtitle])):
        if ax is None:
            axes[0].figure.suptitle(heading, fontsize=font_size, wrap=True)
        else:
            axes[0].set_title(heading, fontsize=font_size, wrap=True)
    if ax is None:
        axes[0].figure.figure.draw_without_rendering()
    # Only now are the frames' sizes known, on which the places of labels depend.
    frames = [np.array(own.get_window_extent().size) * 72 / own.figure.dpi / points for own in axes]
    for own, panel in zip(axes, describe([(width, height) for width, height in frames])["panels"], strict=False):
        Painter(own, points).labels(panel["labels"])
    return axes[0], scene["warnings"]


def _new_axes(scene: Scene, points: float) -> list[Axes]:
    import matplotlib.pyplot as plt

    panels, columns = scene["panels"], scene["columns"]
    heights = [max(panel["size"][1] for panel in panels[k : k + columns]) for k in range(0, len(panels), columns)]
    # The frames have their usual sizes, with room round each for its labels.
    usual = np.array([columns * (panels[0]["size"][0] + 90), sum(heights) + 90 * len(heights) + 60]) * points / 72
    size = np.array(scene["size"]) / 25.4 if scene["size"] else usual
    figure = plt.figure(figsize=tuple(size), layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    return [figure.add_subplot(grid[k]) for k in range(len(panels))]


def _text(runs: list[list[str]]) -> str:
    """Only subscripts and superscripts are set as mathematics, so that a user's dollar sign stays one."""

    def run(level: str, text: str) -> str:
        if level == "base":
            return text.replace("$", r"\$")
        special = {" ": r"\ ", "\\": r"\backslash ", "^": "ˆ", "~": "∼", "'": "′"} | {c: "\\" + c for c in "$%#_{}"}
        plain = "".join(special.get(c, c if c.isalnum() else "{" + c + "}") for c in text)
        return "$" + ("_" if level == "sub" else "^") + r"{\mathregular{" + plain + "}}$"

    return "".join(run(*own) for own in runs)


def _columns(layer: Scene, count: int) -> Any:
    return np.array(layer["points"], dtype=float).reshape(-1, count).T


class Painter:
    """Draws one panel. Each kind of layer has a method of its name."""

    def __init__(self, ax: Axes, points: float) -> None:
        self.ax = ax
        self.points = points
        self.font_size = TICK_PIXELS * points

    def panel(self, panel: Scene) -> None:
        ax, had_data = self.ax, self.ax.has_data()
        for name, axis, view in [("x", ax.xaxis, ax.get_xlim()), ("y", ax.yaxis, ax.get_ylim())]:
            own = panel[name]
            # What is on the axes already stays in view.
            ends = [*own["range"], *view]
            ax.set(**{f"{name}lim": (min(ends), max(ends)) if had_data else own["range"]})
            if own["log"]:
                ax.set(**{f"{name}scale": "log"})
            if own["ticks"] and not had_data:
                axis.set_ticks([at for at, _ in own["ticks"]], [text for _, text in own["ticks"]])
                axis.set_minor_formatter(NullFormatter())
            if own["categories"]:
                axis.set_ticks(range(len(own["categories"])), [_text(text) for text in own["categories"]])
            axis.set_label_text(_text(own["label"]), fontsize=self.font_size * 13 / 12)
            axis.set_visible(not own["hidden"])
        ax.tick_params(labelsize=self.font_size)
        if panel["title"]:
            ax.set_title(_text(panel["title"]), loc="left", fontsize=self.font_size * 13 / 12)
        for layer in panel["layers"]:
            getattr(self, layer["kind"])(layer)
        self.legend(panel["legend"], panel["size"][1] < 200)

    def legend(self, entries: list[Scene], is_low: bool) -> None:
        if not entries:
            return
        handles = [tuple(self.key(key) for key in entry["keys"]) or Patch(visible=False) for entry in entries]
        texts = [_text(entry["text"]) for entry in entries]
        # Under the axis's label, or beside a low panel, where it covers no data.
        width = self.ax.get_window_extent().width * 72 / self.ax.figure.dpi
        columns = 1 if is_low else max(1, int(width / self.font_size / (0.52 * max(map(len, texts)) + 3)))
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        if not is_low:
            below = self.ax.transAxes + ScaledTranslation(0, -3.3 * self.font_size / 72, self.ax.figure.dpi_scale_trans)
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        self.ax.legend(handles, texts, ncols=columns, fontsize=self.font_size, frameon=False, columnspacing=1, **place)

    def key(self, key: Scene) -> Line2D | Patch:
        if key["kind"] == "patch":
            return Patch(facecolor=key["colour"], edgecolor="grey", linewidth=0.5 * self.points)
        if key["kind"] == "dots":
            return Line2D([], [], linestyle="", marker=".", color=key["colour"])
        return Line2D([], [], **(self.pen(key["pen"]) if key["kind"] == "line" else self.symbol(key)))

    def labels(self, labels: list[Scene]) -> None:
        for label in labels:
            leader = {"arrowstyle": "-", "color": label["colour"], "linewidth": 0.6 * self.points, "shrinkA": 0}
            text = self.ax.annotate(
                _text(label["text"]),
                label["at"],
                (label["offset"][0] * self.points, label["offset"][1] * self.points),
                textcoords="offset points",
                arrowprops=leader if label["leader"] else None,
                color=label["colour"],
                fontsize=11 * self.points,
                ha="center",
                va="center",
                path_effects=[withStroke(linewidth=2.6 * self.points, foreground="white", alpha=0.85)],
            )
            text.set_in_layout(False)

    def pen(self, pen: Scene) -> dict[str, Any]:
        width = pen["width"] * self.points
        return {"color": pen["colour"], "linewidth": width, "linestyle": DASHES[pen["dash"]], "alpha": pen["opacity"]}

    def symbol(self, layer: Scene) -> dict[str, Any]:
        marker, size = SYMBOLS[layer["symbol"]]
        return {
            "linestyle": "",
            "marker": marker,
            "markersize": size * self.points,
            "color": layer["colour"],
            "markeredgewidth": 1.3 * self.points,
            "markerfacecolor": "white" if layer["fill"] == "open" else layer["colour"],
            "markerfacecoloralt": "white",
            "fillstyle": "left" if layer["fill"] == "half" else "full",
        }

    def line(self, layer: Scene) -> None:
        x, y = _columns(layer, 2)
        if not np.isfinite(x + y).any():
            return
        self.ax.plot(x, y, label=_text(layer["legend"]), **self.pen(layer["pen"]))
        if layer["arrowheads"]:
            self.arrowheads(np.column_stack([x, y]), layer["arrowheads"], layer["pen"])

    def arrowheads(self, path: Any, count: int, pen: Scene) -> None:
        """Spreads them along the part of the path that is in view."""
        shares = self.ax.transLimits.transform(self.ax.transScale.transform(path))
        is_inside = np.asarray(((shares >= 0) & (shares <= 1)).all(axis=1))
        along = np.cumsum(np.where(is_inside[1:] & is_inside[:-1], np.hypot(*np.diff(shares, axis=0).T), 0))
        if not along.size or along[-1] < 0.05:
            return
        size = (6.5 + 1.8 * pen["width"]) * self.points * 2
        style = {"arrowstyle": "-|>", "mutation_scale": size, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        for k in np.searchsorted(along, (np.arange(count) + 0.5) / count * along[-1]):
            head = style | {"color": pen["colour"], "alpha": pen["opacity"]}
            self.ax.annotate("", path[k + 1], path[k], arrowprops=head).set_in_layout(False)

    def rule(self, layer: Scene) -> None:
        if layer["at"] is not None:
            (self.ax.axvline if layer["vertical"] else self.ax.axhline)(layer["at"], **self.pen(layer["pen"]))

    def markers(self, layer: Scene) -> None:
        if layer["points"]:
            self.ax.plot(*_columns(layer, 2), label=_text(layer["legend"]), zorder=2.6, **self.symbol(layer))

    def dots(self, layer: Scene) -> None:
        if layer["points"]:
            size = (2.4 if len(layer["points"]) < 2000 else 1.3) * self.points
            self.ax.plot(*_columns(layer, 2), "o", markersize=size, markeredgewidth=0, color=layer["colour"])

    def band(self, layer: Scene) -> None:
        x, low, high = _columns(layer, 3)
        self.ax.fill_between(x, low, high, color=layer["colour"], alpha=layer["opacity"], linewidth=0)

    def bars(self, layer: Scene) -> None:
        left, right, height = _columns(layer, 3)
        self.ax.bar(left, height, right - left, align="edge", color=layer["colour"], alpha=layer["opacity"])

    def error_bars(self, layer: Scene) -> None:
        bars = _columns(layer, 3)
        x, y, error = bars[:, np.isfinite(bars).all(axis=0)]
        width, cap = 1.1 * self.points, 3 * self.points
        self.ax.errorbar(x, y, np.abs(error), fmt="none", ecolor=layer["colour"], elinewidth=width, capsize=cap)

    def arrows(self, layer: Scene) -> None:
        x, y, dx, dy = _columns(layer, 4)
        # All have one length, whatever the units of the axes.
        speed = np.hypot(dx / np.ptp(self.ax.get_xlim()), dy / np.ptp(self.ax.get_ylim())) * 36
        speed[speed == 0] = np.nan
        style: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
        self.ax.quiver(x, y, dx / speed, dy / speed, color=layer["colour"], **style)

    def regions(self, layer: Scene) -> None:
        columns, colours = layer["columns"], layer["colours"]
        if columns and colours and len(layer["cells"]) >= columns:
            cells = np.array(layer["cells"][: len(layer["cells"]) // columns * columns], dtype=float).reshape(
                -1, columns
            )
            x, y = np.linspace(*layer["x"], columns + 1), np.linspace(*layer["y"], len(cells) + 1)  # type: ignore[call-overload]
            shades = ListedColormap(colours)
            self.ax.pcolormesh(x, y, cells, cmap=shades, vmin=-0.5, vmax=len(colours) - 0.5, zorder=0, rasterized=True)

    def heatmap(self, layer: Scene) -> None:
        if layer["values"]:
            values = np.array(layer["values"], dtype=float).reshape(len(layer["y"]) - 1, -1)
            low, high = layer["range"]
            mesh = self.ax.pcolormesh(layer["x"], layer["y"], values, cmap="viridis", vmin=low, vmax=high, zorder=0)
            bar = self.ax.figure.colorbar(mesh, ax=self.ax)
            bar.set_label(_text(layer["label"]), fontsize=self.font_size)
            bar.ax.tick_params(labelsize=self.font_size)
