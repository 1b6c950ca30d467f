"""Tables in text files. The entry points are in `delimited`, and for Clawpack in `clawpack`."""
