import importlib.util
import sys

import numba
import pytest

from patrol_dsl import budget
from patrol_dsl.synthesis.compiled import compiled


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [b"", b"no pickle"])
def test_a_damaged_cache_is_compiled_again_off_the_clock(pattern, damage, tmp_path, monkeypatch):
    source = tmp_path / "doubling.py"
    source.write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    specification = importlib.util.spec_from_file_location("doubling", source)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    monkeypatch.setitem(sys.modules, "doubling", module)

    def is_excused():
        before = budget._excused_seconds
        assert compiled(module.double)(2) == 4
        return budget._excused_seconds > before

    assert [is_excused(), is_excused()] == [True, False]
    (cached,) = tmp_path.rglob(pattern)
    cached.write_bytes(damage)
    assert [is_excused(), is_excused()] == [True, False]
