"""The earlier place of `patrol_dsl.compiled`."""

from patrol_dsl.compiled import Dice, below, chance, compiled, dice_for, in_place, inner

__all__ = ["Dice", "below", "chance", "compiled", "dice_for", "in_place", "inner"]
