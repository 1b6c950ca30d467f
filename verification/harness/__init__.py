"""What runs the suite's claims: solver adapters, studies, measures, checks and their verdict."""
