"""What the keys of [magnetic] ask for together. A *case* here is anything that gives the value of a
dotted key."""

from collections.abc import Iterable
from typing import Any

from vkflow.case.keys import BadKey

HARTMANN, OUTSIDE, VELOCITY = "magnetic.hartmann", "magnetic.outside", "magnetic.velocity"
REYNOLDS, PRANDTL = "magnetic.magnetic_reynolds", "magnetic.magnetic_prandtl"
OF_INDUCTION = "magnetic_reynolds", "magnetic_prandtl"
PARAMETERS = "hartmann", *OF_INDUCTION


def _named(case: Any) -> set[str]:
    return {case["stability.parameter"], case["sweep.parameter"]}


def has_induction(case: Any) -> bool:
    """Tell whether the field has a magnetic Reynolds number."""
    return bool(case[REYNOLDS] or case[PRANDTL] or _named(case).intersection(OF_INDUCTION))


def has_imposed_field(case: Any) -> bool:
    return bool(case[HARTMANN]) or "hartmann" in _named(case)


def seeks_dynamo(case: Any) -> bool:
    """Tell whether a search is of the magnetic modes alone."""
    return case["stability.parameter"] in OF_INDUCTION and not has_imposed_field(case)


def check(case: Any) -> None:
    if case[REYNOLDS] and case[PRANDTL]:
        raise BadKey(
            f"{REYNOLDS} and {PRANDTL} cannot both be given, since Rm = Pm Re. Keep the one that "
            'is to stay fixed as Re varies, and leave out the other or set it to "none".',
            REYNOLDS,
            PRANDTL,
        )
    if case[OUTSIDE] == "conductor" and has_imposed_field(case):
        raise BadKey(
            f'{OUTSIDE} = "conductor" cannot have an imposed field, {HARTMANN}: no field crosses '
            'a perfect conductor. Use "vacuum" or "ferromagnet".',
            OUTSIDE,
            HARTMANN,
        )
    if case[VELOCITY] is None:
        return
    for key, given in ((HARTMANN, has_imposed_field(case)), (PRANDTL, case[PRANDTL])):
        if given:
            raise BadKey(
                f"{key} cannot go with {VELOCITY}: a given flow has no viscosity, and feels no "
                f"force. A kinematic dynamo takes {REYNOLDS} alone.",
                key,
                VELOCITY,
            )


def replaced_by(names: Iterable[str]) -> tuple[str, ...]:
    """Return the parameters of a case that these make void. Either of Rm and Pm does so to both."""
    return () if {*names}.isdisjoint(OF_INDUCTION) else OF_INDUCTION
