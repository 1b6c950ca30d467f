"""Why a check does not hold. It runs after the checks, and changes no measurement."""
