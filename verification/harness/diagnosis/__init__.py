"""The diagnosis: why a check fails. It runs after the checks, and changes no measurement.

`naming` (scalar laws) and `system_causes` (systems) are the entries. They name a cause only on
strong evidence, since a wrong diagnosis is worse than none, and add observations to every failure.
"""
