"""The flow bound: an attacker who sees the last move, in a program that grows with the map."""
