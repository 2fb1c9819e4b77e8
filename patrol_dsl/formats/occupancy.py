"""A ROS occupancy map: a YAML file, and the image that it names, read as Nav2 reads them."""

from __future__ import annotations

import cmath
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image

from patrol_dsl.diagnostics import Diagnostic, PatrolError, Source, Span, error, listed, warning
from patrol_dsl.formats.graphs.shared.foreign import is_image
from patrol_dsl.syntax.decoding import decode, read_bytes

FREE, UNKNOWN, OCCUPIED = 0, 1, 2

_ADVICE = "a ROS map's YAML has `image`, `resolution` and `origin: [x, y, yaw]`"
_MODES = ("trinary", "scale", "raw")
_YES, _NO = ("y", "yes", "true", "on"), ("n", "no", "false", "off")
_NAN = re.compile(r"(?i)[-+]?\.?nan")
# Towards the four cells that meet at a corner, in cells.
_AROUND = 1e-7 * np.array([[1 + 1j], [1 - 1j], [-1 + 1j], [-1 - 1j]])
# The share of the nodes that may be off the free floor, in a frame that is still the right one.
_STRAYS = 0.25


@dataclass(frozen=True)
class OccupancyMap:
    """`cells[0]` is the top row. Its lower left corner is at `origin`, turned by `yaw` about it.

    `name` is the YAML file's, and `warnings` are for the user.
    """

    cells: NDArray[np.int8]
    resolution: float
    origin: tuple[float, float]
    yaw: float
    image: Path
    name: str = "the map"
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def size(self) -> tuple[float, float]:
        return self.cells.shape[1] * self.resolution, self.cells.shape[0] * self.resolution

    def holds(self, x: float, y: float) -> bool:
        at = self._in_cells(complex(x, y))
        return 0 <= at.real <= self.cells.shape[1] and 0 <= at.imag <= self.cells.shape[0]

    def is_clear(self, start: complex, end: complex) -> bool:
        """Whether the line between two points x + iy touches only free cells."""
        if not (self.holds(start.real, start.imag) and self.holds(end.real, end.imag)):
            return False
        a, b = self._in_cells(start), self._in_cells(end)
        # The line changes cell only where it crosses the grid, so those points show all its cells.
        crossings = [
            (np.arange(math.ceil(min(p, q)), max(p, q)) - p) / (q - p)
            for p, q in ((a.real, b.real), (a.imag, b.imag))
            if p != q
        ]
        near = a + np.concatenate([[0.0, 1.0], *crossings]) * (b - a) + _AROUND
        height, width = self.cells.shape
        rows = np.minimum(near.imag.astype(int), height - 1)
        columns = np.minimum(near.real.astype(int), width - 1)
        return bool((self.cells[height - 1 - rows, columns] == FREE).all())

    def fits(self, nodes: Mapping[str, complex]) -> bool:
        """Whether most of the nodes stand on free floor."""
        return len(self._strays(nodes)) <= _STRAYS * len(nodes)

    def under(self, nodes: Mapping[str, complex], is_drawing: bool = False) -> OccupancyMap:
        """The map as it lies under these nodes, with warnings of those that are off its floor.

        Open-RMF counts from the top left corner of its drawing, whatever the map's `origin` says.
        That frame is taken where only it fits, or where the image `is_drawing` and it fits.
        """
        drawn = replace(self, origin=(0.0, -self.size[1]), yaw=0.0)
        is_other = self.yaw or math.dist(self.origin, drawn.origin) > self.resolution
        if is_other and drawn.fits(nodes) and (is_drawing or not self.fits(nodes)):
            return drawn._warned(
                f"the positions are not in the frame of {self.name}, so it was moved to fit them: "
                "they count from the image's top left corner, as Open-RMF's do",
                f"`origin: [0, {-self.size[1]:g}, 0]` in a copy of the file says the same",
            )._with_strays(nodes)
        return self._with_strays(nodes)

    def _with_strays(self, nodes: Mapping[str, complex]) -> OccupancyMap:
        strays, plan = self._strays(nodes), self
        outside = [name for name in strays if not self.holds(nodes[name].real, nodes[name].imag)]
        walled = [name for name in strays if self.holds(nodes[name].real, nodes[name].imag)]
        advice = (
            "positions must be in metres, in the map's frame; if the frames differ, set `origin` "
            "to where the image's lower left corner is in theirs"
        )
        for names, cause in (
            (outside, "does not reach as far as"),
            (walled, "has no free floor at"),
        ):
            if names:
                plan = plan._warned(f"{self.name} {cause} {listed(names, most=5)}", advice)
        return plan

    def _strays(self, nodes: Mapping[str, complex]) -> list[str]:
        return [name for name, at in nodes.items() if not self.is_clear(at, at)]

    def _warned(self, message: str, advice: str) -> OccupancyMap:
        return replace(self, warnings=(*self.warnings, warning(message, help=advice)))

    def _in_cells(self, at: complex) -> complex:
        return (at - complex(*self.origin)) * cmath.rect(1, -self.yaw) / self.resolution


def read_map(path: Path, flag: str = "--background") -> OccupancyMap:
    data = read_bytes(path)
    if is_image(data):
        beside = path.with_suffix(".yaml")
        raise error(
            f"{path} is an image, and {flag} takes a map's YAML, with `image`, `resolution` "
            "and `origin`",
            help=f"give {beside}"
            if beside.is_file()
            else f"write {beside.name} with the lines `image: {path.name}`, `resolution: ` and a "
            "pixel's width in metres, and `origin: [0, 0, 0]` for its lower left corner",
        )
    fields = _Fields(decode(data, str(path)))
    [resolution], (x, y, yaw) = fields.numbers("resolution"), fields.numbers("origin", count=3)
    if resolution < 1e-100:
        raise fields.error("resolution", "`resolution` must be above 0")
    image = path.parent / fields.word("image")
    cells = _cells(image, fields)
    return OccupancyMap(cells, resolution, (x, y), yaw, image, str(path), tuple(fields.warnings))


def _cells(image: Path, fields: _Fields) -> NDArray[np.int8]:
    try:
        with warnings.catch_warnings(), Image.open(image) as opened:
            warnings.simplefilter("ignore")
            is_deep = opened.mode.startswith("I")
            pixels = np.asarray(opened) >> 8 if is_deep else np.asarray(opened.convert("RGBA"))
    except (OSError, ValueError, Image.DecompressionBombError) as failure:
        cause = getattr(failure, "strerror", None) or "it is no image, or is damaged or too large"
        raise fields.error("image", f"cannot read {image}: {cause.lower()}") from None
    shade = pixels.astype(np.float32) if is_deep else pixels[..., :3].mean(2, dtype=np.float32)
    mode, is_negated = fields.word("mode", "trinary").lower(), fields.switch("negate")
    if mode not in _MODES:
        raise fields.error("mode", f"`mode` must be {listed(_MODES, 'or')}")
    if mode == "raw":
        taken = np.where(shade <= 100, shade / 100, np.nan)
    else:
        taken = shade / 255 if is_negated else (255 - shade) / 255
    cells = np.full(shade.shape, UNKNOWN, np.int8)
    cells[taken >= fields.threshold("occupied_thresh", "0.65")] = OCCUPIED
    cells[taken <= fields.threshold("free_thresh", "0.196")] = FREE
    if not is_deep:
        cells[pixels[..., 3] < 255] = UNKNOWN
    return cells


class _Fields:
    """The entries as YAML's nodes, which know their place and construct no object."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.warnings: list[Diagnostic] = []
        try:
            root = yaml.compose(source.text, yaml.SafeLoader)
        except (yaml.YAMLError, RecursionError) as failure:
            mark = getattr(failure, "problem_mark", None)
            span = Span(source, mark.index, mark.index) if mark else None
            raise error(f"{source.name} is not YAML", span, help=_ADVICE) from None
        pairs = root.value if isinstance(root, yaml.MappingNode) else ()
        self.nodes: dict[str, Any] = {k.value: v for k, v in pairs if isinstance(k.value, str)}

    def error(self, key: str, message: str) -> PatrolError:
        return error(message, self._span(self.nodes[key]))

    def _span(self, node: Any) -> Span:
        return Span(self.source, node.start_mark.index, node.end_mark.index)

    def _value(self, key: str, default: str | None) -> Any:
        if key not in self.nodes and default is None:
            raise error(f"{self.source.name} has no `{key}`", help=_ADVICE)
        return self.nodes[key].value if key in self.nodes else default

    def word(self, key: str, default: str | None = None) -> str:
        if not isinstance(value := self._value(key, default), str):
            raise self.error(key, f"`{key}` must be one word")
        return value

    def switch(self, key: str) -> bool:
        word = self.word(key, "0").lower()
        if word not in (*_YES, *_NO) and not re.fullmatch(r"[-+]?[0-9]{1,9}(\.0*)?", word):
            raise self.error(key, f"`{key}` must be 0 or 1, or false or true")
        return word in _YES or (word not in _NO and float(word) != 0)

    def threshold(self, key: str, default: str) -> float:
        [share] = self.numbers(key, default)
        if not 0 <= share <= 1:
            message = f"`{key}` is a share from 0 to 1, so {share:g} holds for every cell or none"
            self.warnings.append(warning(message, self._span(self.nodes[key])))
        return min(max(share, -1), 2)

    def numbers(self, key: str, default: str | None = None, count: int = 1) -> list[float]:
        value = self._value(key, default)
        try:
            found = (
                [float(value)] if count == 1 else [self._item(*pair) for pair in enumerate(value)]
            )
        except (AttributeError, TypeError, ValueError):
            found = []
        if len(found) != count or not all(abs(x) < 1e100 for x in found):
            wanted = "a number" if count == 1 else f"a list of {count} numbers"
            raise self.error(key, f"`{key}` must be {wanted}")
        return found

    def _item(self, position: int, node: Any) -> float:
        # ROS's map_saver works out the yaw from a quaternion, which some mappers leave at zero.
        if position == 2 and _NAN.fullmatch(node.value):
            self.warnings.append(warning(f"took the yaw `{node.value}` as 0", self._span(node)))
            return 0.0
        return float(node.value)
