"""Tables and result files, in every format."""
