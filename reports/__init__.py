"""The commands, the pytest plugin, and the reports and figures that they write."""
