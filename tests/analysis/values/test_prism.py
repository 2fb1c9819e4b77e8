"""Storm's values of the exported models, with a warm-up, starts and cameras."""

import random
import re
from fractions import Fraction

import pytest
import stormpy
from chains_reference import automaton_text, random_automaton, random_site
from conftest import CASES
from naive import random_theta

from patrol_dsl import PatrolError, load, loads, value
from patrol_dsl.formats.prism import export


def storm_value(strategy, folder):
    exported = export(strategy)
    # Storm's API does not apply a property's filter, so each becomes a label.
    filters = re.findall(r'"attackable"(?: & (.*))?\);', exported.properties)
    labels = "".join(f'label "only{i}" = {f or "true"};\n' for i, f in enumerate(filters))
    (folder / "m.pm").write_text(exported.model + labels)
    program = stormpy.parse_prism_program(str(folder / "m.pm"))
    model, protections = stormpy.build_model(program), []
    losses = re.findall(r"its protection(?: is .*\*(.*))?", exported.properties)
    for i, formula in enumerate(stormpy.parse_properties(exported.properties, program)):
        caught = stormpy.model_checking(model, formula)
        at = getattr(caught, "at", None) or caught.__getitem__
        states = set(model.labeling.get_states("attackable"))
        states &= set(model.labeling.get_states(f"only{i}"))
        protections += [1 - (1 - float(at(s))) * Fraction(losses[i] or 1) for s in states]
    return pytest.approx(min(protections), abs=1e-13)


@pytest.mark.parametrize("file", ["night", "from_dock"])
def test_storm_agrees_on_the_variations_of_a_site(file, tmp_path):
    for strategy in load(CASES / f"{file}.patrol").strategies.values():
        assert float(value(strategy).value) == storm_value(strategy, tmp_path)


@pytest.mark.parametrize("seed", range(20))
def test_storm_agrees_on_teams_that_walk_from_their_starts_to_their_work(seed, tmp_path):
    rng = random.Random(seed)
    site = random_site(rng, 3, 7, rng.choice([(1,), (1, 3)]))
    site.warmup, site.cameras = rng.choice([1, 2, 4, 10**12]), {1: rng.choice(["1/2", "1"])}
    # Storm takes the worst state that can come, which is the value if each surely does.
    start, rules = random_automaton(rng, 3, rng.randint(1, 3), rng.randint(2, 4), widest=1)
    round_ = "; ".join(f"n{rng.randint(1, 3)}" for _ in range(3))
    other = random_theta(rng, 3, 1)[0] if set(site.takes.values()) == {1} else round_
    text = site.text(2, [start[0], rng.randint(1, 3)])
    strategy = loads(
        f"{text} strategy s = team({automaton_text(start, rules)}, {other})"
    ).strategy()
    assert float(value(strategy).value) == storm_value(strategy, tmp_path)


def test_a_warm_up_that_cannot_be_shortened_must_fit_an_integer():
    text = """problem p { target a attack 1  node dock  warmup 10^12 }
        strategy s = automaton { start dock  dock -> {dock: 1/2, a: 1/2}  a -> a }"""
    with pytest.raises(PatrolError, match="too large for a PRISM model"):
        export(loads(text).strategy())
