"""The sums of `gridding.py`, in balls and in limbs, and the choice between the two."""
