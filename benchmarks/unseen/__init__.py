"""Codes in the manner of textbooks, on which nothing was tuned. The labels are a model's."""

from strangers.table import listed

UNSEEN = [
    *listed(
        __path__[0] + "/textbook.py",
        """
        coefficients: coeffts newton_dd divided_diff build_table DividedDifferences
        evaluate: evalPoly newton_eval
        interpolate: lagrange_poly barycentric neville make_interpolant
        coefficients: coef_upward=slip coef_gap=slip coef_short=length coef_ints=integer
        coefficients: coef_single=lower-precision
        coefficients: coef_sorted=nodes coef_last_row=slip,misplaced coef_guarded=slip coef_global=state
        evaluate: eval_shifted=slip,nodes eval_twice=length eval_powers=convention,slip
        interpolate: bary_unsigned=slip lagrange_skips_first=length,samples neville_swapped=slip
        """,
    ),
    *listed(
        __path__[0] + "/textbook.m",
        """
        coefficients: newtdd
        interpolate: Newtint baryinterp
        coefficients: newtdd_sign=slip newtdd_single=lower-precision,samples
        evaluate: nest_short=length
        """,
    ),
    *listed(
        __path__[0] + "/textbook.R",
        """
        coefficients: dd.table
        interpolate: lagrange.poly
        coefficients: dd.gap=slip dd.signif=lower-precision
        evaluate: newton.value.next=slip,nodes
        """,
    ),
]
