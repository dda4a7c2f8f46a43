"""The codes of this folder: each with its step and, for a bug, the causes that would be true."""

from pathlib import Path
from typing import NamedTuple


class Stranger(NamedTuple):
    file: str
    name: str
    step: str
    kinds: tuple | None  # None for a correct code

    @property
    def spec(self):
        return f"{Path(__file__).parent / self.file}:{self.name}"

    @property
    def program(self):
        return {".m": "octave-cli", ".R": "Rscript"}.get(Path(self.file).suffix)


def listed(file, text):
    """Lines of a step, a colon, and its codes. A bug is followed by = and its causes."""
    for line in text.strip().splitlines():
        step, codes = line.strip().split(":")
        for name, is_bug, kinds in (code.partition("=") for code in codes.split()):
            yield Stranger(file, name, step, tuple(kinds.split(",")) if is_bug else None)


STRANGERS = [
    *listed(
        "coursework.py",
        """
        coefficients: full_table lower_triangle table_and_vector in_place of_a_function from_pairs
        coefficients: fills_a_table up_to_degree recursive prints Newton
        evaluate: nested as_for_matrices
        interpolate: Newton closure neville_table aitken within_the_hull
        coefficients: wrong_left_of_zero=convention,nodes merges_close_nodes=length shared_buffer=state
        coefficients: cached_gaps=state mutable_default=state table_with_a_wrong_gap=slip
        coefficients: right_table_wrong_vector=slip mixes_up_its_arguments=slip,convention
        coefficients: in_place_upwards=slip assumes_equal_steps=nodes
        coefficients: stops_at_a_zero=length past_the_end=exception
        evaluate: first_chunk=length loses_the_last_term=length
        interpolate: skips_zeros=samples closure_with_late_nodes=slip,nodes single_precision=lower-precision
        """,
    ),
    *listed(
        "coursework.m",
        """
        coefficients: divdiff dd_table upper shows
        evaluate: nest
        interpolate: lagrange handle
        coefficients: wrong_gap=slip one_sweep_short=length persistent_nodes=state index_zero=exception
        evaluate: wrong_node=slip,nodes
        """,
    ),
    *listed(
        "coursework.R",
        """
        coefficients: divided.differences wrong_sign=slip,convention rounds=lower-precision
        evaluate: horner forgets_the_product=slip
        interpolate: neville interpolant nan_at_nodes=slip
        """,
    ),
]
