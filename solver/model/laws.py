"""Velocity laws of traffic and sedimentation, by name."""

from collections.abc import Mapping
from string import Formatter

from .arrays import finite_number
from .errors import InputError
from .velocity import Velocity

# Adding a law is one entry. Every parameter is a positive number.
LAWS = {
    "greenshields": "{v_max}*(1 - rho/{rho_max})",
    "pipes-munjal": "{v_max}*(1 - (rho/{rho_max})^{exponent})",
    "underwood": "{v_max}*exp(-rho/{rho_critical})",
    "newell-franklin": "{v_max}*(1 - exp({wave_speed}/{v_max}*(1 - {rho_max}/rho)))",
    "triangular": "min({v_max}, {wave_speed}*({rho_max}/rho - 1))",
    "richardson-zaki": "{v_max}*(1 - rho/{rho_max})^{exponent}",
}


def parameters_of(law: str) -> list[str]:
    fields = [field for _, field, _, _ in Formatter().parse(LAWS[law]) if field]
    return list(dict.fromkeys([*fields, "rho_max"]))


def named_law(law: str, parameters: Mapping[str, object]) -> Velocity:
    values = {key: finite_number(parameters[key], key, positive=True) for key in parameters_of(law)}
    if values.get("exponent", 1) < 1:
        raise InputError(
            f"exponent must be at least 1 for a Lipschitz law, not {values['exponent']}"
        )
    formula = LAWS[law].format_map({key: repr(x).removesuffix(".0") for key, x in values.items()})
    return Velocity.from_formula(formula, values["rho_max"])
