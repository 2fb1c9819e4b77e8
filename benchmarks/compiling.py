"""How long large files take to compile. `--python PATH` adds a column for another installation."""

from __future__ import annotations

import argparse
import random
import sys
import tempfile
from pathlib import Path

from measure import processes

SIDE = 70


def large_automaton(nodes: int = 6000, labels: int = 10) -> str:
    """60,000 rules on a ring, each with probabilities of its own: 3.8 MB."""
    rng = random.Random(1)
    lines = [f"import graphs problem p = ring({nodes}, 4)", "strategy s = automaton { start v[1]@0"]
    for i in range(1, nodes + 1):
        for label in range(labels):
            on = f"v[{i % nodes + 1}]@{(label + 1) % labels}"
            back = f"v[{(i - 2) % nodes + 1}]@{rng.randrange(labels)}"
            p = rng.randrange(1, 10**9)
            lines.append(f"  v[{i}]@{label} -> {{{on}: 0.{p:09}, {back}: 0.{10**9 - p:09}}}")
    return "\n".join([*lines, "}"])


def on_a_grid(statement: str) -> str:
    return f"import graphs import patrols problem g = grid({SIDE}, {SIDE}, 2450) {statement}"


FILES = {
    "an automaton of 60,000 rules": large_automaton,
    "a grid of 4,900 nodes": lambda: on_a_grid(""),
    "... with `uniform_walk`": lambda: on_a_grid("strategy s = uniform_walk(v[1])"),
    "... with `onward_walk`": lambda: on_a_grid("strategy s = onward_walk(v[1])"),
    "... with `route(U)`": lambda: on_a_grid("strategy s = route(U)"),
    "... with a variation of each node": lambda: on_a_grid(
        "problem n = g with { target u attack 300 + distance(v[1], u) for u in U }"
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", help="for the first row, which older releases can compile")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.patrol"
        load = ("-c", f"import patrol_dsl; patrol_dsl.load({str(path)!r})")
        for row, (name, text) in enumerate(FILES.items()):
            path.write_text(text(), "utf-8")
            pythons = [
                sys.executable,
                *([arguments.python] if arguments.python and not row else []),
            ]
            # -I keeps the working directory's package from standing in for the installed one.
            found = processes([(python, "-I", *load) for python in pythons], arguments.rounds)
            print(f"| {name} | " + " | ".join(f"{usage.seconds:.2f} s" for usage in found) + " |")


if __name__ == "__main__":
    main()
