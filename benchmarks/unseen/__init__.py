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
    *listed(
        __path__[0] + "/working.py",
        """
        action: full_krylov csr_exponential squared_taylor by_eigh
        interpolate: lagrange_at
        action: with_options of_a_problem in_compressed_rows phi_sum pade_of_degree at_times
        interpolate: chebyshev_series on_a_grid with_weights from_a_dictionary
        action: fixed_krylov=length happy_breakdown=slip skips_small_vectors=slip six_terms=length
        action: one_step=cancellation,unstable loses_a_substep=step from_the_left=transposed
        action: forgets_the_norm=function in_single=lower-precision
        interpolate: until_small=length through_poly1d=unstable sorts_first=order
        """,
    ),
    *listed(
        __path__[0] + "/working.m",
        """
        action: sparse_exp by_handle with_struct
        interpolate: power_form
        action: four_terms=length no_substeps=cancellation,unstable entrywise=function drops_tiny=slip
        action: misspelt=exception
        """,
    ),
    *listed(
        __path__[0] + "/working.R",
        """
        action: exp.at.v by.product with.control
        interpolate: by.formula
        action: five.terms=length backwards=step row.vector=transposed step.twice=step
        """,
    ),
]
