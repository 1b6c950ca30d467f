"""Result files of other programs, read as snapshots of a solution."""
