import importlib.util
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def known():
    """The benchmark's planted teams and its brute force."""
    path = Path(__file__).parents[3] / "benchmarks" / "teams.py"
    spec = importlib.util.spec_from_file_location("teams_benchmark", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
