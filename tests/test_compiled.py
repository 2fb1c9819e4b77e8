import importlib.util
import sys
import time

import numba
import pytest

from patrol_dsl.budget import running_time
from patrol_dsl.compiled import compiled, when_compiling


@pytest.fixture
def module(tmp_path, monkeypatch):
    source = tmp_path / "doubling.py"
    source.write_text("def double(x):\n    assert x\n    return 2 * x\n")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    specification = importlib.util.spec_from_file_location("doubling", source)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    monkeypatch.setitem(sys.modules, "doubling", module)
    return module


def reports_of(function):
    reports = []
    with when_compiling(reports.append):
        assert compiled(function)(2) == 4
    return reports


@pytest.mark.parametrize(("pattern", "damage"), [("*.nbi", b""), ("*.nbc", b"no pickle")])
def test_a_damaged_cache_is_compiled_again(pattern, damage, module, tmp_path):
    assert [reports_of(module.double) for _ in range(2)] == [[True, False], []]
    (cached,) = tmp_path.rglob(pattern)
    cached.write_bytes(damage)
    assert [reports_of(module.double) for _ in range(2)] == [[True, False], []]


def test_compiling_is_off_the_clock(module):
    moments = []
    with when_compiling(lambda _: moments.append(time.monotonic() - running_time())):
        compiled(module.double)(2)
    assert moments[1] > moments[0]


def test_a_loops_own_fault_is_not_taken_for_a_damaged_cache(module):
    reports = []
    with when_compiling(reports.append), pytest.raises(AssertionError):
        compiled(module.double)(0)
    assert reports == [True, False]
