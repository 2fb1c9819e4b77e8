"""Measures each row of the synthesis tables in docs/benchmarks.md, through `patrolc`."""

from __future__ import annotations

import argparse
import json
import math
import re
import tempfile
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from measure import HARD, PATROLC, process, seconds

import patrol_dsl

SITES = Path(__file__).parent / "sites"


@dataclass(frozen=True)
class Case:
    """`source` is a signature, a standard graph, a site, or a map with its `import` flags.

    `scale` multiplies all of a site's times.
    """

    name: str
    source: str
    flags: str = ""
    seconds: float = 30
    scale: int = 1


CUMBERLAND = "cumberland.graph --attack 60 --unit 50 --can-wait"
SIGNATURES = """3:4 10:3,20:9,60:30 2:1,1000:600 1000:1100 1000:1500 1000:700,1500:600
    997:500,2003:900,7919:3000 1000000:1100000 10000:3000,20000:5000,100000:20000"""

TABLES = {
    "signatures": [*(Case(s, s) for s in SIGNATURES.split()), Case("the hard instance", HARD)],
    "small": [
        *(Case(s, s) for s in ("2:1,4:2", "3:1,4:1,5:1", "2:1,3:2")),
        *(Case(s, s) for s in ("star(8, 4)", "line(5, 6)", "line(9, 12)", "ring(8, 5)")),
        *(
            Case(s, s)
            for s in ("grid(3, 3, 4)", "grid(3, 3, 6)", "grid(4, 4, 16)", "grid(5, 5, 12)")
        ),
        Case("San Francisco, attack 9", "san_francisco.csv --attack 9 --attacks-at-nodes"),
        Case("Cumberland, attack 60", CUMBERLAND),
    ],
    "large": [
        Case("warren, 169 rooms", "warren.patrol"),
        Case("the same, all times × 100", "warren.patrol", scale=100),
        Case("long corridor, in 3 s", "long_corridor.patrol", seconds=3),
        Case("the same, all times × 100", "long_corridor.patrol", seconds=3, scale=100),
        Case("DIAG floor 1, in 3 s", "DIAG_floor1.graph --unit 40 --attack 139 --can-wait", "", 3),
        Case("offices", "offices.patrol"),
        Case("30 points", "points.patrol"),
        *(Case(s, s) for s in ("line(30, 45)", "grid(15, 15, 120)", "grid(20, 20, 200)")),
        *(Case(s, s) for s in ("grid(30, 30, 450)", "grid(70, 70, 2450)")),
        Case("berlin52, attack 7542", "berlin52.tsp --attack 7542"),
        Case("st70, attack 675", "st70.tsp --attack 675"),
        Case("kroA100, attack 21282", "kroA100.tsp --attack 21282"),
        Case("berlin52, attack 3771", "berlin52.tsp --attack 3771"),
    ],
    "teams": [
        Case("Gdynia, attack 4", "gdynia.patrol", "quick"),
        Case("Gdynia, attack 6", "gdynia.patrol", "slow"),
        Case("3:9", "3:9", "--patrols 2"),
        Case("3:6 with detect 0.7", "dim.patrol"),
        Case("1000:2500", "1000:2500", "--patrols 2"),
        Case("the hard instance", HARD, "--patrols 10"),
        Case("ring(12, 4)", "ring(12, 4)", "--patrols 3"),
        Case("warren", "warren.patrol", "--patrols 2"),
        Case("grid(5, 10, 12)", "grid(5, 10, 12)", "--patrols 2"),
        Case("ring(16, 5)", "ring(16, 5)", "--patrols 2"),
        Case("Cumberland, `--reach 1`", CUMBERLAND, "--reach 1"),
    ],
}
# Each table's own column, and the flags that fill it.
BESIDE = {
    "signatures": ("Defend", "--method defend"),
    "small": ("Memoryless", "--memory 1 --time-limit 5"),
}


def problem_arguments(case: Case, folder: Path, maps: Path | None) -> tuple[object, ...] | None:
    file = folder / "problem.patrol"
    name, *flags = case.source.split()
    if ":" in case.source:
        return "--signature", case.source
    if "(" in case.source:
        file.write_text(f"import graphs problem site = {case.source}")
    elif (SITES / name).exists():
        text = (SITES / name).read_text()
        file.write_text(re.sub(r"(?<=attack )\d+|(?<=takes )\d+", rf"\g<0>*{case.scale}", text))
    elif maps is None:
        return None
    elif name.endswith(".patrol"):
        return (maps / name,)
    else:
        process(PATROLC, "import", maps / name, *flags, "-o", file)
    return (file,)


def _decimal(real: dict[str, Any], rounding: Any, places: int) -> str:
    return f"{rounding(Fraction(real['decimal']) * 10**places) / 10**places:.{places}f}"


def _row(table: str, case: Case, problem: tuple[object, ...], folder: Path) -> list[str]:
    report, written = folder / "report.json", folder / "found.patrol"
    command = PATROLC, "synth", *problem, *case.flags.split(), "--format", "json"
    trace, proof = folder / "trace.jsonl", folder / "certificate.json"
    files = "-o", written, "--trace", trace, "--certificate", proof
    usage = process(*command, "--time-limit", case.seconds, *files, output=report)
    made = json.loads(report.read_text())
    took = Counter[str]()
    for entry in map(json.loads, trace.read_text().splitlines()):
        took[entry["stage"]] += entry["seconds"]
    process(PATROLC, "value", written, "--format", "json", output=report)
    [again] = json.loads(report.read_text())["strategies"]
    assert Fraction(made["value"]["decimal"]) <= Fraction(again["at_most"]["decimal"])
    assert made["guarantee"] or made["value"] == again["value"]
    places = 12 if case.source == HARD else 4
    standing = ", optimal" if made["optimal"] else ""
    cells = [case.name, *([made["patrols"]] if table == "teams" else []), made["method"]]
    cells += (
        _decimal(made["value"], math.floor, places) + standing,
        _decimal(made["bound"], math.ceil, places),
    )
    if table in BESIDE:
        process(*command, *BESIDE[table][1].split(), output=report)
        cells.append(_decimal(json.loads(report.read_text())["value"], math.floor, places))
    bounding = sum(took[stage] for stage in ("signature", "bounds", "deep bounds"))
    return [
        *cells,
        f"{usage.seconds - took['certificate']:.1f} s",
        f"{usage.megabytes:.0f} MB",
        f"{1000 * _verifying(written, proof, made):.1f} / {1000 * bounding:.1f} ms",
    ]


def _verifying(written: Path, proof: Path, made: dict[str, Any]) -> float:
    """The seconds that it takes to read the certificate and to check it."""
    problem, verify = patrol_dsl.load(written).problem(), patrol_dsl.verify
    found = []
    [took] = seconds([lambda: found.append(verify(problem, proof))], 2)
    assert found[0].verified
    assert float(found[0].bound) <= float(made["bound"]["decimal"]) + 1e-9
    return took


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--maps", type=Path, help="a folder with the maps that the manual names")
    parser.add_argument("--only", default="", help="a pattern for the names of rows")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for table in arguments.tables or TABLES:
            heads = [
                "Problem",
                *(["Patrols"] if table == "teams" else []),
                "Method",
                "Value",
                "Bound",
            ]
            heads += [*BESIDE.get(table, ())[:1], "Time", "Memory", "Verifying / bounding"]
            print(f"\n| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
            for case in (case for case in TABLES[table] if re.search(arguments.only, case.name)):
                if problem := problem_arguments(case, Path(folder), arguments.maps):
                    print(f"| {' | '.join(_row(table, case, problem, Path(folder)))} |", flush=True)


if __name__ == "__main__":
    main()
