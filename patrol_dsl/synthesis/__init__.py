"""One module per way to find a strategy, and the choice among them."""

METHODS = ("auto", "defend", "dealt", "memory", "closed-set")
