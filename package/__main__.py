"""Entry point of `python -m ftlverify`, for when the command is not on the path."""

from ftlverify.reports.cli import main

if __name__ == "__main__":
    main()
