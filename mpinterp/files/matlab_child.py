"""Run as a script: a MATLAB file on standard input, its numeric arrays as .npz on standard output.

SciPy's and HDF5's compiled readers can crash on a damaged file, so they get a process of their own.
"""

import io
import struct
import sys
import zipfile
import zlib
from typing import Any

import numpy as np


def _unpacked_size(data: bytes, limit: int) -> int:
    """The size of a version 5 file with its compressed elements inflated, counted up to `limit`."""
    order, position, total = "<" if data[126:128] == b"IM" else ">", 128, 0
    while position + 8 <= len(data) and total <= limit:
        kind, size = struct.unpack_from(order + "II", data, position)
        pending, inflater = data[position + 8 : position + 8 + size], zlib.decompressobj()
        while kind == 15 and pending and total <= limit and not inflater.eof:
            total += len(inflater.decompress(pending, 2**24))
            pending = inflater.unconsumed_tail
        position += 8 + size
    return total


def _classic(data: bytes, limit: int) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB") and _unpacked_size(data, limit) > limit:
        sys.exit(f"unpacked it is larger than the limit of {limit:,} bytes")
    numeric = ("double", "single", "int", "uint")
    classes = {name: kind for name, _, kind in whosmat(io.BytesIO(data)) if kind.startswith(numeric)}
    arrays = loadmat(io.BytesIO(data), variable_names=list(classes))
    # MATLAB stores whole numbers in the smallest type that holds them.
    return {
        name: arrays[name].astype(kind) if arrays[name].dtype.kind in "iu" else arrays[name]
        for name, kind in classes.items()
    }


def _hdf5(data: bytes, limit: int) -> dict[str, Any]:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        # Links and external storage would reach into other files.
        items = {name: file[name] for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)}
        sets = {
            n: d for n, d in items.items() if isinstance(d, h5py.Dataset) and not (d.external or d.is_virtual)
        }
        if sum(dataset.nbytes for dataset in sets.values()) > limit:
            sys.exit(f"unpacked it is larger than the limit of {limit:,} bytes")
        arrays = {name: np.asarray(d[()]).T for name, d in sets.items() if "MATLAB_empty" not in d.attrs}
    for name, array in arrays.items():
        if array.dtype.names == ("real", "imag"):
            arrays[name] = np.empty(array.shape, np.result_type(array["real"], np.complex64))
            arrays[name].real, arrays[name].imag = array["real"], array["imag"]
    return {name: array for name, array in arrays.items() if array.dtype.kind in "fciu"}


def main() -> None:
    data, out = sys.stdin.buffer.read(), io.BytesIO()
    arrays = (_hdf5 if sys.argv[1] == "h5py" else _classic)(data, int(sys.argv[2]))
    with zipfile.ZipFile(out, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    sys.stdout.buffer.write(out.getvalue())


if __name__ == "__main__":
    main()
