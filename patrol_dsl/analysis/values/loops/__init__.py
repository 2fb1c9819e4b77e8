"""Patrols that never make a choice: each walks to a loop, and then around it for ever."""
