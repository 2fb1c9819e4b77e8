"""Strategies that are there at once on any graph, each with a proven guarantee."""
