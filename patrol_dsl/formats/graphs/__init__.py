"""Maps in.

`recognition` says which kind a file is, a reader in `tables/`, `documents/` or `robots/` turns it
into a `Sketch` with the help of `shared/`, and `assembly` makes the problem. `importer` runs them.
"""
