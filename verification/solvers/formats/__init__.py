"""The formats that only ever hold solutions."""
