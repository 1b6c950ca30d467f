"""Tables in text files. `delimited` is the way in."""
