"""The attacks on an automaton: each chance of a miss, and then the attacker's timing."""
