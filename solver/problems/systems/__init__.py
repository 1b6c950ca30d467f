"""Systems of conservation laws, one a file, and the problems that are posed for them."""
