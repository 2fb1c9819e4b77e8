"""Compile, evaluate and synthesize strategies for adversarial patrolling games.

The names in `__all__` are the whole public interface; docs/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from patrol_dsl.analysis.bounds.best import bound
    from patrol_dsl.analysis.bounds.certify import certificate
    from patrol_dsl.analysis.bounds.result import Bound
    from patrol_dsl.analysis.explanation.results import Explanation
    from patrol_dsl.analysis.tuning.tune import Tuned
    from patrol_dsl.analysis.values.value import Value, value
    from patrol_dsl.certificates.checker import Verification, verify
    from patrol_dsl.checking import Check, check
    from patrol_dsl.compiler.flags import signature
    from patrol_dsl.compiler.loading import load, loads
    from patrol_dsl.compiler.matrices import from_matrix
    from patrol_dsl.compiler.program import Program
    from patrol_dsl.diagnostics import PatrolError
    from patrol_dsl.explaining import explain
    from patrol_dsl.formats.graphs.api import MapWarning, from_networkx, read_graph
    from patrol_dsl.hardening.search import Hardened, harden
    from patrol_dsl.model.problem import Problem
    from patrol_dsl.model.rows import Row, table
    from patrol_dsl.model.schedule import Stop, walk
    from patrol_dsl.model.strategy import Strategy
    from patrol_dsl.reals.number import Number
    from patrol_dsl.render.figure import plot
    from patrol_dsl.sweeping import Sweep, sweep
    from patrol_dsl.symbolic.equations import Equations, equations
    from patrol_dsl.synthesis.synthesize import Synthesis, synthesize
    from patrol_dsl.tuning import tune

__all__ = [
    "Bound",
    "Check",
    "Equations",
    "Explanation",
    "Hardened",
    "MapWarning",
    "Number",
    "PatrolError",
    "Problem",
    "Program",
    "Row",
    "Stop",
    "Strategy",
    "Sweep",
    "Synthesis",
    "Tuned",
    "Value",
    "Verification",
    "bound",
    "certificate",
    "check",
    "equations",
    "explain",
    "from_matrix",
    "from_networkx",
    "harden",
    "load",
    "loads",
    "plot",
    "read_graph",
    "signature",
    "sweep",
    "synthesize",
    "table",
    "tune",
    "value",
    "verify",
    "walk",
]

# Each name is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "analysis.bounds.best": "bound",
    "analysis.bounds.certify": "certificate",
    "analysis.bounds.result": "Bound",
    "analysis.explanation.results": "Explanation",
    "analysis.tuning.tune": "Tuned",
    "analysis.values.value": "Value value",
    "certificates.checker": "Verification verify",
    "checking": "Check check",
    "compiler.flags": "signature",
    "compiler.loading": "load loads",
    "compiler.matrices": "from_matrix",
    "compiler.program": "Program",
    "diagnostics": "PatrolError",
    "explaining": "explain",
    "formats.graphs.api": "MapWarning from_networkx read_graph",
    "hardening.search": "Hardened harden",
    "model.problem": "Problem",
    "model.rows": "Row table",
    "model.schedule": "Stop walk",
    "model.strategy": "Strategy",
    "reals.number": "Number",
    "render.figure": "plot",
    "sweeping": "Sweep sweep",
    "symbolic.equations": "Equations equations",
    "synthesis.synthesize": "Synthesis synthesize",
    "tuning": "tune",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"patrol_dsl.{module}"), name)
        raise AttributeError(f"module 'patrol_dsl' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
