"""The built-in cases, and the problem files in which they and a user's own are written."""
