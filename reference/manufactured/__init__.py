"""Problems with an exact or manufactured solution. Import `expressions` late: it loads SymPy."""
