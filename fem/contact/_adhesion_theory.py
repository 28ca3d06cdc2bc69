"""The closed form and Tabor's number that belong to an adhesive contact."""

from ..analytic import TABOR_PER_MAUGIS, ContactState, jkr, maugis, maugis_parameter
from ._contact_edge import AdhesiveContact


def closed_form(contact: AdhesiveContact, force: float) -> tuple[str, ContactState]:
    """The theory that fits the contact's adhesion, for half-spaces of the materials that touch."""
    given = contact.radius, contact.modulus, contact.work_of_adhesion, force
    if contact.cohesive and contact.cohesive_stress:
        return "Maugis", maugis(*given, contact.cohesive_stress)
    return "JKR" if contact.work_of_adhesion else "Hertz", jkr(*given)


def tabor_number(contact: AdhesiveContact, spacing: float) -> float:
    """From the cohesive stress where there is one, and otherwise from the surfaces' `spacing`."""
    radius, modulus, work = contact.radius, contact.modulus, contact.work_of_adhesion
    if contact.cohesive and contact.cohesive_stress:
        return TABOR_PER_MAUGIS * maugis_parameter(radius, modulus, work, contact.cohesive_stress)
    return (radius * work**2 / modulus**2) ** (1 / 3) / spacing
