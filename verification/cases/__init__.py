"""The built-in test cases, and the problem files that state them and a user's own problems."""
