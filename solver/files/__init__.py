"""Problem files, and the tables of numbers that they name. `problem_file` is the way in."""
