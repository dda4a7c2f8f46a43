"""What a column's heading means."""

import re

_SYNONYMS = {
    "x": "x node nodes abscissa abscissae knot knots leja lejapoints xnode xnodes",
    "y": "y f fx sample samples data ordinate ordinates fvalue fvalues functionvalue functionvalues",
    "coefficient": "coefficient coefficients coef coefs coeff coeffs a c d dd divdiff divdiffs "
    "divideddifference divideddifferences newton newtoncoefficient newtoncoefficients",
    "z": "z point points grid xx xq xeval evalpoint evalpoints evaluationpoint evaluationpoints",
    "value": "value values p pz px val vals interpolant yy yq yeval result results",
    "l1": "l1 l1norm l1error l1err errl1 errorl1 norml1 norm1 el1",
    "l2": "l2 l2norm l2error l2err errl2 errorl2 norml2 norm2 el2",
    "linf": "linf linfty linfinity linfnorm linferror linferr errlinf errorlinf normlinf norminf elinf "
    "errinf maxerror maxerr errmax maxnorm lmax loo sup supnorm",
}
_ROLES = {word: role for role, words in _SYNONYMS.items() for word in words.split()}
_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im"}


def _plain_role(words: list[str]) -> str | None:
    name = "".join(words)
    unindexed = _ROLES.get(name[:-1]) if name[-1:] in tuple("ijkn") else None  # x_i, a[k], xi
    return _ROLES.get(name) or unindexed


def role_of(heading: str) -> str | None:
    """Return what a heading means: x, y, coefficient, z, value, l1, l2 or linf; or else None.

    A real or an imaginary part ends in "_re" or "_im".

    >>> role_of("f(x)"), role_of("L_inf")
    ('y', 'linf')
    """
    heading = heading.lower().replace("\u221e", "inf")
    for text in (heading, re.sub(r"\s*[(\[].*", "", heading)):  # the second is without a unit
        words = re.findall(r"[a-z0-9]+", text)
        if role := _plain_role(words):
            return role
        for part, rest in ((words[:1], words[1:]), (words[-1:], words[:-1])):
            if part and part[0] in _PARTS and (role := _plain_role(rest) if rest else "x"):
                return f"{role}_{_PARTS[part[0]]}"
    return None
