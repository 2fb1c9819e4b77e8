"""Switches off each stage in turn, with fixed work, on the rows of the quality benchmark."""

from __future__ import annotations

import argparse
import re
import tempfile
import time
from pathlib import Path
from statistics import mean

from quality import TABLES, Case, problem_arguments

import patrol_dsl
from patrol_dsl.budget import Budget
from patrol_dsl.model.problem import Problem
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.synthesize import synthesize_within
from patrol_dsl.trace import Entry, Trace


def _problem(case: Case, given: tuple[object, ...]) -> Problem:
    if given[0] == "--signature":
        pairs = (part.split(":") for part in str(given[1]).split(","))
        return patrol_dsl.signature({int(attack): int(count) for attack, count in pairs})
    problems = patrol_dsl.load(Path(str(given[0]))).problems
    return problems.get(case.flags) or list(problems.values())[-1]


def _row(
    problem: Problem, patrols: int | None, skipped: str, seeds: int, effort: float
) -> tuple[str, list[str]]:
    """The cells for one stage that is switched off, and the stages that did some work."""
    entries: list[Entry] = []
    values, gaps, began = [], [], time.process_time()
    for seed in range(seeds):
        budget = Budget(effort=effort, trace=Trace(entries.append, frozenset([skipped])))
        made = synthesize_within(problem, "auto", Options(seed=seed), budget, patrols)
        values.append(float(made.value))
        gaps.append(float(made.gap))
    seconds = (time.process_time() - began) / seeds
    cells = f"{mean(values):.4f} | {max(values) - min(values):.4f} | {mean(gaps):.4f}"
    return f"{cells} | {seconds:.1f} s", list(dict.fromkeys(e.stage for e in entries if e.work))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--maps", type=Path, help="a folder with the maps that the manual names")
    parser.add_argument("--only", default="", help="a pattern for the names of rows")
    parser.add_argument("--stages", default="", help="a pattern for the names of stages")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--effort", type=float, default=1, help="a multiple of the usual work")
    arguments = parser.parse_args()
    cases = (case for table in arguments.tables or TABLES for case in TABLES[table])
    print("| Problem | Without | Value | Spread | Gap | CPU |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for case in cases:
            if "--reach" in case.flags or not re.search(arguments.only, case.name):
                continue
            if not (given := problem_arguments(case, Path(folder), arguments.maps)):
                continue
            problem, team = _problem(case, given), re.search(r"--patrols (\d+)", case.flags)
            patrols = int(team[1]) if team else None
            cells, stages = _row(problem, patrols, "", arguments.seeds, arguments.effort)
            print(f"| {case.name} | | {cells} |", flush=True)
            for stage in (stage for stage in stages if re.search(arguments.stages, stage)):
                cells, _ = _row(problem, patrols, stage, arguments.seeds, arguments.effort)
                print(f"| | {stage} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
