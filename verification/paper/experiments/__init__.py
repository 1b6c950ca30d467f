"""What we measured of the scheme beyond the paper, one experiment a file."""
