"""A ROS occupancy map: a YAML file, and the image that it names."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image

from patrol_dsl.diagnostics import PatrolError, Source, Span, error
from patrol_dsl.syntax.decoding import read_source

FREE, UNKNOWN, OCCUPIED = 0, 1, 2

_ADVICE = "a ROS map's YAML has `image`, `resolution` and `origin: [x, y, yaw]`"


@dataclass(frozen=True)
class OccupancyMap:
    """`cells[0]` is the top row. Its lower left corner is at `origin`, turned by `yaw` about it."""

    cells: NDArray[np.int8]
    resolution: float
    origin: tuple[float, float]
    yaw: float
    image: Path

    @property
    def size(self) -> tuple[float, float]:
        return self.cells.shape[1] * self.resolution, self.cells.shape[0] * self.resolution

    def holds(self, x: float, y: float) -> bool:
        turn = complex(math.cos(self.yaw), -math.sin(self.yaw))
        at = complex(x - self.origin[0], y - self.origin[1]) * turn
        return 0 <= at.real <= self.size[0] and 0 <= at.imag <= self.size[1]


def read_map(path: Path) -> OccupancyMap:
    fields = _Fields(read_source(path))
    [resolution], (x, y, yaw) = fields.numbers("resolution"), fields.numbers("origin", count=3)
    if resolution <= 0:
        raise fields.error("resolution", "`resolution` must be above 0")
    image = path.parent / fields.word("image")
    try:
        with warnings.catch_warnings(), Image.open(image) as opened:
            warnings.simplefilter("ignore")
            is_deep = opened.mode.startswith("I")
            pixels = np.asarray(opened) >> 8 if is_deep else np.asarray(opened.convert("RGBA"))
    except (OSError, ValueError, Image.DecompressionBombError) as failure:
        cause = getattr(failure, "strerror", None) or "it is no image, or is damaged or too large"
        raise fields.error("image", f"cannot read {image}: {cause.lower()}") from None
    shade = pixels if is_deep else pixels[..., :3].mean(axis=2, dtype=np.float32)
    if fields.word("mode", "trinary") == "raw":
        taken = np.where(shade <= 100, shade / 100, np.nan)
    else:
        is_negated = fields.word("negate", "0").lower() in ("1", "true")
        taken = shade / 255 if is_negated else 1 - shade / 255
    cells = np.full(shade.shape, UNKNOWN, np.int8)
    cells[taken > fields.numbers("occupied_thresh", "0.65")[0]] = OCCUPIED
    cells[taken < fields.numbers("free_thresh", "0.196")[0]] = FREE
    if not is_deep:
        cells[pixels[..., 3] < 255] = UNKNOWN
    return OccupancyMap(cells, resolution, (x, y), yaw, image)


class _Fields:
    """The entries as YAML's nodes, which know their place and construct no object."""

    def __init__(self, source: Source) -> None:
        self.source = source
        try:
            root = yaml.compose(source.text, yaml.SafeLoader)
        except (yaml.YAMLError, RecursionError) as failure:
            mark = getattr(failure, "problem_mark", None)
            span = Span(source, mark.index, mark.index) if mark else None
            raise error(f"{source.name} is not YAML", span, help=_ADVICE) from None
        pairs = root.value if isinstance(root, yaml.MappingNode) else ()
        self.nodes: dict[str, Any] = {k.value: v for k, v in pairs if isinstance(k.value, str)}

    def error(self, key: str, message: str) -> PatrolError:
        node = self.nodes[key]
        return error(message, Span(self.source, node.start_mark.index, node.end_mark.index))

    def _value(self, key: str, default: str | None) -> Any:
        if key not in self.nodes and default is None:
            raise error(f"{self.source.name} has no `{key}`", help=_ADVICE)
        return self.nodes[key].value if key in self.nodes else default

    def word(self, key: str, default: str | None = None) -> str:
        if not isinstance(value := self._value(key, default), str):
            raise self.error(key, f"`{key}` must be one word")
        return value

    def numbers(self, key: str, default: str | None = None, count: int = 1) -> list[float]:
        value = self._value(key, default)
        try:
            found = [float(value)] if count == 1 else [float(item.value) for item in value]
        except (AttributeError, TypeError, ValueError):
            found = []
        if len(found) != count or not all(abs(x) < 1e100 for x in found):
            wanted = "a number" if count == 1 else f"a list of {count} numbers"
            raise self.error(key, f"`{key}` must be {wanted}")
        return found
