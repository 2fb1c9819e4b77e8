"""Measures value against time on the large maps, through `patrolc`, start-up included."""

from __future__ import annotations

import argparse
import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import PATROLC, process
from quality import TABLES, problem_arguments
from streets import streets

_ROWS = r"warren, |grid\((15|20|30|70),|berlin52, attack 3771"
_STREETS = (300, 600, 1200)


def _problems(folder: Path, maps: Path | None, only: str) -> Iterator[tuple[str, object]]:
    for case in TABLES["large"]:
        is_wanted = re.match(_ROWS, case.name) and re.search(only, case.name)
        if is_wanted and (given := problem_arguments(case, folder, maps)):
            yield case.name, given[0]
    for nodes in _STREETS:
        if re.search(only, name := f"streets, {nodes:,} nodes"):
            (file := folder / "streets.patrol").write_text(streets(nodes))
            yield name, file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, nargs="+", default=[1, 3, 30], help="the limits")
    parser.add_argument("--maps", type=Path, help="a folder with the maps that the manual names")
    parser.add_argument("--only", default="", help="a pattern for the names of rows")
    parser.add_argument("--beside", help="another `patrolc`, which gets the last of the limits")
    arguments = parser.parse_args()
    runs = [(PATROLC, seconds) for seconds in arguments.seconds]
    heads = [f"{seconds:g} s" for seconds in arguments.seconds]
    if arguments.beside:
        runs.append((arguments.beside, arguments.seconds[-1]))
        heads.append(f"The other, {heads[-1]}")
    print(f"| Problem | {' | '.join(heads)} |\n{'|---' * (1 + len(heads))}|")
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.json"
        for name, file in _problems(Path(folder), arguments.maps, arguments.only):
            cells = []
            for program, seconds in runs:
                flags = "--time-limit", seconds, "--format", "json"
                usage = process(program, "synth", file, *flags, output=report)
                value = float(json.loads(report.read_text())["value"]["decimal"])
                cells.append(f"{value:.4f} ({usage.seconds:.1f} s)")
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
