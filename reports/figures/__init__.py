"""The figures of a report, drawn from its tables alone. `catalogue` selects and captions them."""
