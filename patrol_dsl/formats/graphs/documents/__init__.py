"""Maps as nested data: GraphML, GML, JSON and NetworkX's graphs, and the trees of their syntax."""
