"""Readers of a user's files: initial data, speed laws, and the results of other programs.

`text` and `binary` parse a file into the `Table` of `tables`. From a table, `profile_file` builds
initial data, `speed_file` a speed law, and `solutions` a numerical solution on its mesh.

Whatever a reader skips or assumes is listed in its notes. A file that could be read in two ways is
refused with an `InputError` that gives the remedy.
"""
