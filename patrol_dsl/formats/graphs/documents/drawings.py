"""What the lines of a drawing mean, in yEd's GraphML and GML alike."""

from __future__ import annotations

import re
from collections.abc import Sequence

from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord
from patrol_dsl.formats.graphs.shared.fields import UNITS
from patrol_dsl.formats.graphs.shared.lengths import DRAWN_LABEL
from patrol_dsl.formats.graphs.sketch import Notes, Way

_MEASURE = re.compile(rf"([0-9]+(?:\.[0-9]+|,[0-9]{{1,2}})?) ?({'|'.join(UNITS)}|steps?|)")


def drawn_way(at_source: bool, at_target: bool, declared: Way | None, notes: Notes) -> Way:
    """By the ends that have an arrowhead. yEd declares every edge directed, whatever it shows."""
    if declared is Way.BOTH:
        if at_source != at_target:
            notes.ignore("the arrowheads of undirected edges; --directed makes them one-way")
        return Way.BOTH
    if at_source == at_target:
        notes.add("took lines with no arrowhead or two as two-way; --directed makes them one-way")
        return Way.BOTH
    return Way.FORWARD if at_target else Way.BACKWARD


def strip_units(edges: Sequence[EdgeRecord]) -> None:
    """Makes numbers of labels such as `4 m` and `2,5 m`, if they all have the same unit."""
    labelled = [edge.attributes for edge in edges if DRAWN_LABEL in edge.attributes]
    found = [_MEASURE.fullmatch(attributes[DRAWN_LABEL].text) for attributes in labelled]
    if len({match[2].replace("steps", "step") for match in found if match}) == 1:
        for attributes, match in zip(labelled, found, strict=True):
            if match:
                number = match[1].replace(",", ".")
                attributes[DRAWN_LABEL] = attributes[DRAWN_LABEL]._replace(text=number)
