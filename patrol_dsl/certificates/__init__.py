"""The checker of certificates. It is read beside docs/bounds.md, and trusts no solver.

Each check supposes a strategy whose value is above the claim, and finds a contradiction. All of its
arithmetic is in integers and fractions.
"""
