"""What the tests of importing share."""

from patrol_dsl.formats.graphs.importer import import_graph


def load(text, name="site.csv", **options):
    data = text if isinstance(text, bytes) else text.encode()
    return import_graph(data, name, **{"attack": 4, **options})


def moves(made):
    problem = getattr(made, "problem", made)
    name = problem.node_name
    return {(name(e.sources.first), name(e.ends.first)): e.takes for e in problem.edges}


def written(text):
    """The moves of `a>b:3 b-c`: one-way in 3 steps, and two-way in one."""
    found = {}
    for word in text.split():
        edge, _, steps = word.partition(":")
        source, end = edge.replace("-", ">").split(">")
        found[source, end] = int(steps or 1)
        if "-" in edge:
            found[end, source] = int(steps or 1)
    return found


def places(made):
    problem = getattr(made, "problem", made)
    return {problem.node_name(p.node): (float(p.x), float(p.y)) for p in problem.places}


def noted(imported, words):
    return any(words in note for note in imported.notes)
