"""The cut bound: a linear program over how often the patrols take each move."""
