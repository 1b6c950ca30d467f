"""Arrays in binary files: NumPy, MATLAB, HDF5 and netCDF. `array_file` is the way in."""
