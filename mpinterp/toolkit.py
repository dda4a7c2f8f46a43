"""Building blocks for packages on top of mpinterp; `verification` is built from these.

Exact numbers here are gmpy2's `mpq`, or for complex ones an object with `mpq` parts `real` and `imag`
and the usual arithmetic. Where NaN and the infinities are allowed, they are Python floats.
"""

from mpinterp.commands.frame import CommandLine
from mpinterp.commands.inputs import Inputs
from mpinterp.commands.output import table_text
from mpinterp.drawing import decades, new_figure, save_figure
from mpinterp.files.cells import parse_column
from mpinterp.files.printed import implied_format, interpret
from mpinterp.files.series.model import Section, Series
from mpinterp.files.series.reader import read_series
from mpinterp.files.table import role_of
from mpinterp.files.writing import csv_text, write_file
from mpinterp.isolation import as_the_caller, isolated
from mpinterp.limits import require_memory
from mpinterp.nodes.continuous import Gaps
from mpinterp.nodes.families import family
from mpinterp.nodes.sequence import segment_of
from mpinterp.numbers.columns import columns_of
from mpinterp.numbers.convert import exact, exact_all, to_mp
from mpinterp.numbers.matrix import Matrix
from mpinterp.numbers.precision import at_precision, target_precision
from mpinterp.numbers.printing import decimal_text, hex_text, short_text
from mpinterp.numbers.rationals import is_nonfinite, log2_modulus
from mpinterp.numbers.segment import Segment
from mpinterp.studies.experiment import run_study
from mpinterp.studies.figures import family_colour, norms_figure
from mpinterp.studies.sweeps import sweep

__all__ = [
    "CommandLine",
    "Gaps",
    "Inputs",
    "Matrix",
    "Section",
    "Segment",
    "Series",
    "as_the_caller",
    "at_precision",
    "columns_of",
    "csv_text",
    "decades",
    "decimal_text",
    "exact",
    "exact_all",
    "family",
    "family_colour",
    "hex_text",
    "implied_format",
    "interpret",
    "is_nonfinite",
    "isolated",
    "log2_modulus",
    "new_figure",
    "norms_figure",
    "parse_column",
    "read_series",
    "require_memory",
    "role_of",
    "run_study",
    "save_figure",
    "segment_of",
    "short_text",
    "sweep",
    "table_text",
    "target_precision",
    "to_mp",
    "write_file",
]
