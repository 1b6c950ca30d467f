"""The report of a run: its page, its tables, and its summary in the terminal.

`folder` writes the files, and `terminal` prints the summary.
"""
