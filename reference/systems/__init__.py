"""Systems of conservation laws, one a file, with their problems and exact solutions."""
