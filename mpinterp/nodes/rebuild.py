"""`python -m mpinterp.nodes.rebuild` searches the stored Fast Leja points anew, and rewrites their file."""

from mpinterp.nodes.fast_leja_search import START, continued
from mpinterp.nodes.fast_leja_table import PATH, STORED, encoded

if __name__ == "__main__":
    scratch = PATH.with_suffix(".part")
    scratch.write_bytes(encoded(continued(START, STORED)))
    scratch.replace(PATH)
