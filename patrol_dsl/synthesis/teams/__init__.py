"""Strategies for several patrols on a graph, built from searches for one."""
