"""One interface over the θ-scheme and a user's function, program or files."""
