"""A problem with its moves written out, and the algorithms on it that all later layers share."""
