"""Laps through gates: a random path from each gate to the next."""
