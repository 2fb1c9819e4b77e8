"""Sufficient connectivity, the paper's result E, corrected for several attack lengths."""
