"""Spends a budget of longer attacks or of cameras where it helps most."""
