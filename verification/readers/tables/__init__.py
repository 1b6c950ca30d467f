"""A table of numbers from a file of any format: the roles of its columns, and its times.

A column's *role* is what it is used as: "x", "x_left", "x_right", "time", "speed", and so on. The
role "density" is that of the solution or the initial data, whatever quantity they describe.
"""
