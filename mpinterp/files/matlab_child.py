"""Run as a script: a MATLAB file on standard input, its numeric arrays as .npz on standard output.

SciPy's and HDF5's compiled readers can crash on a damaged file, so they get a process of their own. A
struct becomes a folder of the archive, and so does a sparse matrix, with the fields of `_sparse`.

The arguments are the library, the limit on the size, and whether the whole file is wanted. Then texts are
kept too, and a cell array or a struct array becomes a folder of numbered members.
"""

import io
import struct
import sys
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

Variables = Iterator[tuple[str, Any]]  # an array, or a word for what the variable is instead

_NUMERIC = ("double", "single", "int", "uint")
_DEEPEST = 16
_IS_WHOLE = sys.argv[3:] == ["True"]


def _unpacked_size(data: bytes, limit: int) -> int:
    """Return the size of a version 5 file with its compressed elements inflated, counted up to `limit`."""
    order = "<" if data[126:128] == b"IM" else ">"
    position = 128
    total = 0
    while position + 8 <= len(data) and total <= limit:
        kind, size = struct.unpack_from(order + "II", data, position)
        pending = data[position + 8 : position + 8 + size]
        inflater = zlib.decompressobj()
        while kind == 15 and pending and total <= limit and not inflater.eof:
            total += len(inflater.decompress(pending, 2**24))
            pending = inflater.unconsumed_tail
        position += 8 + size
    return total


def _sparse(name: str, shape: Any, values: Any, rows: Any, column_starts: Any) -> Variables:
    fields = {"shape": shape, "data": values, "indices": rows, "indptr": column_starts}
    yield from ((f"{name}/{key}", np.ravel(value)) for key, value in fields.items())


def _classic_variable(name: str, stored: Any, typed: Any) -> Variables:
    """Read one variable of a .mat file before version 7.3.

    `typed` has MATLAB's own types, but no imaginary parts. `stored` may hold doubles as integers.
    """
    if hasattr(stored, "tocsc"):
        matrix = stored.tocsc()
        yield from _sparse(name, matrix.shape, matrix.data, matrix.indices, matrix.indptr)
    elif type(stored) is not np.ndarray:
        yield name, "an object"
    elif stored.dtype.names and stored.size == 1:
        for field in stored.dtype.names:
            yield from _classic_variable(f"{name}/{field}", stored[field].item(), typed[field].item())
    elif _IS_WHOLE and (stored.dtype.names or stored.dtype.kind == "O"):
        for i, pair in enumerate(zip(stored.ravel("F"), typed.ravel("F"))):
            yield from _classic_variable(f"{name}/{i}", *map(np.asarray, pair))
    elif _IS_WHOLE and typed.dtype.kind in "Ub":
        yield name, typed
    elif stored.dtype.names:  # an array of structs with one number in each field
        for field in stored.dtype.names:
            items = [np.asarray(item) for item in stored[field].ravel()]
            are_numbers = items and all(item.size == 1 and item.dtype.kind in "fciu" for item in items)
            yield f"{name}/{field}", np.array([item.item() for item in items]) if are_numbers else "no vector"
    elif typed.dtype.kind in "fciu":
        yield name, stored if stored.dtype.kind == "c" else typed
    else:
        yield name, {"U": "text", "b": "logical"}.get(typed.dtype.kind, "a cell array")


def _classic(data: bytes, limit: int) -> Variables:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB") and _unpacked_size(data, limit) > limit:
        sys.exit(f"unpacked it is larger than the limit of {limit:,} bytes")
    stored = loadmat(io.BytesIO(data))
    typed = loadmat(io.BytesIO(data), mat_dtype=True)
    for name in stored:
        if not name.startswith("__"):
            yield from _classic_variable(name, stored[name], typed[name])


def _hdf5_array(dataset: Any) -> np.ndarray:
    array = np.asarray(dataset[()]).T
    if array.dtype.names != ("real", "imag"):
        return array
    joined = np.empty(array.shape, np.result_type(array["real"], np.complex64))
    joined.real = array["real"]
    joined.imag = array["imag"]
    return joined


def _text(attribute: Any) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else str(attribute)


def _attributes(prefix: str, item: Any) -> Variables:
    """Yield the attributes that a user's own code has set, if the whole file is wanted."""
    for key in item.attrs if _IS_WHOLE else ():
        if not key.startswith(("MATLAB_", "OCTAVE_", "H5PATH")):
            array = np.asarray(item.attrs[key])
            yield (
                prefix + key,
                array if array.dtype.kind in "fciub" else np.array(list(map(_text, array.flat))),
            )


def _hdf5(data: bytes, limit: int) -> Variables:
    import h5py

    size = 0

    def members(group: Any) -> dict[str, Any]:
        """Links and external storage would reach into other files."""
        nonlocal size
        items = {key: group[key] for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink)}
        datasets = {key: item for key, item in items.items() if isinstance(item, h5py.Dataset)}
        size += sum(item.nbytes for item in datasets.values()) + 100 * len(items)
        if size > limit:
            sys.exit(f"unpacked it is larger than the limit of {limit:,} bytes")
        outside = {key for key, item in datasets.items() if item.external or item.is_virtual}
        return {key: item for key, item in items.items() if key not in outside and not key.startswith("#")}

    def walk(name: str, item: Any) -> Variables:
        kind = _text(item.attrs.get("MATLAB_class", "double"))
        # A dataset is no folder, so its attributes stand beside it.
        yield from _attributes(f"{name} " if isinstance(item, h5py.Dataset) else f"{name}/", item)
        if isinstance(item, h5py.Dataset):
            array = _hdf5_array(item)
            is_numeric = kind.startswith(_NUMERIC) and array.dtype.kind in "fciu"
            if is_numeric and "MATLAB_empty" not in item.attrs:
                yield name, array
            elif _IS_WHOLE and ("MATLAB_empty" in item.attrs or kind == "logical"):
                yield name, array.astype(bool) if kind == "logical" else np.empty(0)
            elif _IS_WHOLE and array.dtype.names and not array.dtype.hasobject:
                yield name, array
            elif _IS_WHOLE and kind == "char":
                yield name, np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
            elif _IS_WHOLE and h5py.check_ref_dtype(item.dtype) and name.count("/") < _DEEPEST:
                for i, reference in enumerate(array.ravel("F")):
                    yield from walk(f"{name}/{i}", item.file[reference])
            elif _IS_WHOLE and h5py.check_string_dtype(item.dtype):
                yield name, np.array(item.asstr()[()], str)
            else:
                yield name, "text" if kind == "char" else "empty" if is_numeric else f"of class {kind}"
            return
        parts = members(item) if name.count("/") < _DEEPEST else {}
        if "MATLAB_sparse" in item.attrs:
            shape = (int(item.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1)
            arrays = (
                _hdf5_array(parts[key]) if key in parts else np.empty(0) for key in ("data", "ir", "jc")
            )
            yield from _sparse(name, shape, *arrays)
        elif "OCTAVE_NEW_FORMAT" in item.attrs:
            kind = _text(parts["type"][()])
            is_plain = kind.endswith(("matrix", "scalar", "scalar struct"))
            if is_plain and not kind.startswith(("bool", "sparse", "null")) and "diagonal" not in kind:
                yield from walk(name, parts["value"])
            elif _IS_WHOLE and kind.endswith("string"):
                yield name, np.array([bytes(row).decode() for row in _hdf5_array(parts["value"])])
            else:
                yield name, f"a {kind}"
        else:
            for key, part in parts.items():
                # MATLAB stores a struct array by fields, each an array of references without a class.
                is_dataset = isinstance(part, h5py.Dataset)
                if _IS_WHOLE and is_dataset and h5py.check_ref_dtype(part.dtype) and not part.attrs:
                    for i, reference in enumerate(part[()].ravel()):
                        yield from walk(f"{name}/{i}/{key}", part.file[reference])
                else:
                    yield from walk(f"{name}/{key}", part)

    with h5py.File(io.BytesIO(data)) as file:
        yield from _attributes("", file)
        for name, item in members(file).items():
            yield from walk(name, item)


def main() -> None:
    data = sys.stdin.buffer.read()
    read = _hdf5 if sys.argv[1] == "h5py" else _classic
    out = io.BytesIO()
    skipped = []
    with zipfile.ZipFile(out, "w") as archive:
        for name, array in read(data, int(sys.argv[2])):
            if isinstance(array, str):
                skipped.append(f"variable {name.replace('/', '.')[:60]}: {array}, not a numeric array")
                continue
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
        archive.comment = "\n".join(skipped[:100]).encode()
    sys.stdout.buffer.write(out.getvalue())


if __name__ == "__main__":
    main()
