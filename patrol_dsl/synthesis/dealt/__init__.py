"""Strategies for fully connected problems of any size, from Defend, Deal and interleave."""
