"""Laps through gates: from each gate to the next, one of a few paths drawn at random."""
