"""The attacks on a θ: in closed form, by a sweep, or as an interval."""
