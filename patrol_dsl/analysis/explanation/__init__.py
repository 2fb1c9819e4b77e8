"""Why a strategy has its value: each target's figures, the weakest attack, and what to change."""
