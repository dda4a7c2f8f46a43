"""What a column's heading means."""

import re

_SYNONYMS = {
    "x": "x node nodes abscissa abscissae knot knots leja lejapoints xnode xnodes",
    "y": "y f fx sample samples data ordinate ordinates fvalue fvalues functionvalue functionvalues",
    "coefficient": "coefficient coefficients coef coefs coeff coeffs a c d dd divdiff divdiffs "
    "divideddifference divideddifferences newton newtoncoefficient newtoncoefficients",
    "z": "z point points grid xx xq xeval evalpoint evalpoints evaluationpoint evaluationpoints",
    "value": "value values p pz px val vals interpolant yy yq yeval result results",
    "l1": "l1 l1norm l1error",
    "l2": "l2 l2norm l2error",
    "linf": "linf linfty linfinity linfnorm linferror maxerror sup",
}
_ROLES = {word: role for role, words in _SYNONYMS.items() for word in words.split()}
_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im"}


def _plain_role(words: list[str]) -> str | None:
    name = "".join(words)
    unindexed = _ROLES.get(name[:-1]) if name[-1:] in tuple("ijkn") else None  # x_i, a[k], xi
    return _ROLES.get(name) or unindexed


def role_of(heading: str) -> str | None:
    """One of x, y, coefficient, z, value, l1, l2, linf, with "_re" or "_im" for a part; or None."""
    heading = heading.lower()
    for text in (heading, re.sub(r"\s*[(\[].*", "", heading)):  # the second is without a unit
        words = re.findall(r"[a-z0-9]+", text)
        if role := _plain_role(words):
            return role
        for part, rest in ((words[:1], words[1:]), (words[-1:], words[:-1])):
            if part and part[0] in _PARTS and (role := _plain_role(rest) if rest else "x"):
                return f"{role}_{_PARTS[part[0]]}"
    return None
