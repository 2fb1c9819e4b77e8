"""Runs rows of the table of bounds on a graph, and checks the certificate of what they prove."""

import json
from contextlib import suppress
from fractions import Fraction

from patrol_dsl.analysis.bounds.result import Goal, Unbeatable
from patrol_dsl.analysis.bounds.table import ROWS
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.certificates.checker import check_on
from patrol_dsl.certificates.reading import Fields

COVERAGE = ("lateness", "forest", "cuts", "walks")


def certified(graph, found):
    """The bound of a finding or of a window, once the checker has accepted it."""
    if found.bound < 1:
        written = json.loads(json.dumps(found.proof(Budget())))
        check_on(graph, found.bound, Fields(written, "the test's"))
    return found.bound


def best_of(graph, name, enough=0, seconds=0.3):
    """The row's best finding within the work of so many seconds, or None."""
    [row], found = (row for row in ROWS if row.name == name), []
    with suppress(Exhausted, TooLarge, Unbeatable):
        for finding in row.bounds(graph, Goal(enough=Fraction(enough)), Budget(seconds * 1e9)):
            found.append(finding)
            if finding.bound <= enough:
                break
    return min(found, key=lambda finding: finding.bound, default=None)


def least(graph, *names, **limits):
    found = (best_of(graph, name, **limits) for name in names or COVERAGE)
    return min((certified(graph, finding) for finding in found if finding), default=1)
