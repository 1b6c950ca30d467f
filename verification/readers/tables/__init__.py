"""A table of numbers from any format: its columns, their roles, and its times."""
