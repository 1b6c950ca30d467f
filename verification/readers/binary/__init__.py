"""Arrays in binary files: NumPy, MATLAB, HDF5 and netCDF.

`array_file.read_arrays` loads the arrays, and `variables.table_of_arrays` makes a table of them.
"""
