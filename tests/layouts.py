"""One small, correct backend, and many ways to write its results to a folder.

A case is a dict of its keys, its arrays and its norms. Each layout says which of those results it writes.
"""

import gzip
import json
import re

import codes
import numpy as np
import pytest

NORMS = ("l1", "l2", "linf")
DUMP = ("x", "y", "a")
VALUES = ("z", "p")
LAYOUTS = {}


def correct_cases(sizes=(6, 10)):
    cases = []
    for function in ("runge", "sawtooth"):
        for family in ("leja", "cheb"):
            for n in sizes:
                roots = 2 * np.cos(np.pi * (np.arange(n) + 0.5) / n)
                x = codes.fast_leja(n) if family == "leja" else codes.leja_order(roots)
                f, z = codes.FUNCTIONS[function], np.linspace(-2, 2, 2 * n + 1)
                a = codes.fixed_pivot(x, f(x))
                p = codes.horner(x, a, z)
                arrays = {"x": x, "y": f(x), "a": a, "z": z, "f": f(z), "p": p, "e": f(z) - p}
                norms = {name: float(norm) for name, norm in codes.norms(f(z) - p).items()}
                keys = {"function": function, "family": family, "n": n}
                cases.append(keys | {name: array.tolist() for name, array in arrays.items()} | norms)
    return cases


def layout(*results):
    def register(write):
        LAYOUTS[write.__name__] = write, results
        return write

    return register


def lines(path, *texts):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(texts) + "\n", encoding="utf-8")


def pick(case, *names):
    return {name: case[name] for name in names}


def rows(case, names, style="{!r}", between=","):
    return [between.join(map(style.format, row)) for row in zip(*(case[name] for name in names))]


def grouped(cases, *keys):
    groups = {}
    for case in cases:
        groups.setdefault(tuple(case[key] for key in keys), []).append(case)
    return groups.items()


def stem(case):
    return "{function}_{family}_n{n}".format(**case)


def frame(cases):
    return pytest.importorskip("pandas").DataFrame(
        [pick(c, "function", "family", "n", *NORMS) for c in cases]
    )


@layout(*DUMP, *VALUES, "f", "e", *NORMS)
def a_folder_for_each_case(folder, cases):
    for c in cases:
        own = folder / c["family"] / c["function"] / f"{c['n']}"
        lines(own / "table.csv", "node,sample,coefficient", *rows(c, DUMP))
        lines(own / "curve.dat", "# x f(x) p(x) f-p", *rows(c, "zfpe", between=" "))
        lines(own / "metrics.yaml", f"num_nodes: {c['n']}", "errors:", *(f"  {k}: {c[k]}" for k in NORMS))


@layout(*DUMP, *VALUES)
def a_file_for_each_array(folder, cases):
    for c in cases:
        for name, word in zip((*DUMP, *VALUES), ("nodes", "samples", "coef", "grid", "values")):
            np.savetxt(folder / f"{word}_{stem(c)}.txt", c[name])


@layout(*DUMP, *NORMS)
def nested_json(folder, cases):
    document = {"meta": {"version": "0.3", "interval": [-2, 2]}, "results": {}}
    for c in cases:
        record = {"nodes": c["x"], "fValues": c["y"], "coeffs": c["a"], "errors": pick(c, *NORMS)}
        document["results"].setdefault(c["function"], {}).setdefault(c["family"], []).append(record)
    lines(folder / "all.json", json.dumps(document))


@layout(*NORMS)
def json_keyed_by_size(folder, cases):
    document = {}
    for c in cases:
        document.setdefault(f"{c['function']}/{c['family']}", {})[c["n"]] = pick(c, *NORMS)
    lines(folder / "all.json", json.dumps(document))


@layout(*NORMS)
def json_with_settings(folder, cases):
    for i, ((function, family), own) in enumerate(grouped(cases, "function", "family")):
        config = {"function": function, "nodes": family, "sizes": [c["n"] for c in own], "seed": 1}
        errors = {name: [c[name] for c in own] for name in NORMS}
        timings = {"nodes": 0.1, "coefficients": 0.2}
        lines(folder / f"run{i}.json", json.dumps({"config": config, "errors": errors, "timings": timings}))


@layout(*DUMP, *VALUES, *NORMS)
def json_lines(folder, cases):
    records = (pick(c, "function", "family", "n", *DUMP, *VALUES, *NORMS) | {"seconds": 0.1} for c in cases)
    lines(folder / "runs.jsonl", *map(json.dumps, records))


def _pandas_json(orient):
    def write(folder, cases):
        frame(cases).to_json(folder / "errors.json", orient=orient)

    LAYOUTS[f"pandas_json_{orient}"] = write, NORMS


for _orient in ("columns", "index", "split", "table"):
    _pandas_json(_orient)


@layout(*NORMS)
def pandas_display_with_an_index(folder, cases):
    lines(folder / "out.txt", frame(cases).set_index(["function", "family", "n"]).to_string())


@layout(*NORMS)
def pandas_display_wrapped(folder, cases):
    lines(folder / "out.txt", frame(cases).to_string(line_width=45))


@layout(*NORMS)
def pandas_pivots(folder, cases):
    tables = (frame(cases).pivot(index=["function", "n"], columns="family", values=name) for name in NORMS)
    lines(folder / "out.txt", *(f"{name} error\n{table}\n" for name, table in zip(NORMS, tables)))


@layout(*NORMS)
def long_table(folder, cases):
    body = (f'"{c["function"]}","{c["family"]}",{c["n"]:.0e},"{k}",{c[k]}' for k in NORMS for c in cases)
    lines(folder / "tidy.csv", '"fun","nodes","n","norm","error"', *body)


@layout("x", "a")
def long_table_of_arrays(folder, cases):
    body = (
        f"{c['function']},{c['family']},{c['n']},{word},{k},{number}"
        for c in cases
        for name, word in (("x", "node"), ("a", "coefficient"))
        for k, number in enumerate(c[name])
    )
    lines(folder / "tidy.csv", "function,family,n,quantity,k,value", *body)


@layout(*NORMS)
def sections(folder, cases):
    texts = ["Newton interpolation on [-2, 2], 25 Dec 2026 10:30:00"]
    for (function,), of_function in grouped(cases, "function"):
        texts.append(f"=== {function.title()} function ===")
        for (family,), own in grouped(of_function, "family"):
            texts += [{"leja": "Fast Leja points", "cheb": "Leja-ordered Chebyshev nodes"}[family]]
            texts += ["n L1 error L2 error max error", "-" * 30]
            texts += ["{n:3} {l1:.6e} {l2:.6e} {linf:.6e}".format(**c) for c in own] + ["took 0.2 s", ""]
    lines(folder / "stdout.txt", *texts)


@layout(*NORMS)
def gnuplot_blocks_under_one_header(folder, cases):
    texts = ["# n L1 L2 Linf"]
    for (function, family), own in grouped(cases, "function", "family"):
        texts += [
            f"# {function} function {family} nodes",
            *("{n} {l1:g} {l2:g} {linf:g}".format(**c) for c in own),
            "",
            "",
        ]
    lines(folder / "conv.dat", *texts)


@layout(*NORMS)
def a_header_in_another_order(folder, cases):
    texts = []
    for c, order in zip(cases, [NORMS, NORMS[::-1]] * len(cases)):
        texts += [
            ",".join(["function,family,n", *order]),
            ",".join(str(c[k]) for k in ("function", "family", "n", *order)),
        ]
    lines(folder / "errors.csv", *texts)


@layout(*NORMS)
def two_rows_of_headings(folder, cases):
    texts = []
    for (function,), own in grouped(cases, "function"):
        texts += [
            function,
            "     |      Fast Leja     |     Chebyshev",
            "  n  |  L1  L2  Linf  |  L1  L2  Linf",
        ]
        for (n,), pair in grouped(own, "n"):
            texts.append(f"{n} | " + " | ".join("{l1:.8f} {l2:.8f} {linf:.8f}".format(**c) for c in pair))
    lines(folder / "table.txt", *texts)


@layout(*NORMS)
def labels_of_two_words(folder, cases):
    names = {"leja": "Fast Leja", "cheb": "Chebyshev"}
    body = ("{function} {0} {n} {l1} {l2} {linf}".format(names[c["family"]], **c) for c in cases)
    lines(folder / "errors.txt", "function nodes n L1 L2 Linf", *body)


@layout(*NORMS)
def decimal_commas(folder, cases):
    body = ("{function};{family};{n};{l1};{l2};{linf}".format(**c).replace(".", ",") for c in cases)
    (folder / "errors.csv.gz").write_bytes(
        gzip.compress("\r\n".join(["f;nodes;N;L1;L2;Linf", *body]).encode("utf-16"))
    )


@layout(*NORMS)
def markdown(folder, cases):
    texts = ["# Results"]
    for (function,), own in grouped(cases, "function"):
        formula = {"runge": "1/(1 + 6.25 x\u00b2)", "sawtooth": "x - floor(x)"}[function]
        texts += [
            f"## Errors for {formula}",
            "| Nodes | n | L\u2081 | L\u2082 | L\u221e |",
            "|:--|--:|--:|--:|--:|",
        ]
        texts += ["| {family} | {n} | {l1:.5e} | {l2:.5e} | {linf:.5e} |".format(**c) for c in own]
    lines(folder / "results.md", *texts)


@layout(*NORMS)
def key_value_log(folder, cases):
    line = "2026-12-25 10:00:01,250 INFO leja: function={function} family={family} n={n} "
    line += "L1={l1} L2={l2} Linf={linf} time=3ms"
    lines(folder / "run.log", *(line.format(**c) for c in cases))


@layout(*NORMS)
def log_in_sentences(folder, cases):
    line = "Testing {function} with {n} {family} nodes\n  L1 error: {l1:.9g}\n  L2 error is {l2:.9g}\n"
    line += "  max |f - p| = {linf:.9g}"
    lines(folder / "run.log", *(line.format(**c) for c in cases))


@layout(*NORMS)
def both_families_on_a_line(folder, cases):
    texts = []
    for (function, n), pair in grouped(cases, "function", "n"):
        parts = ("{family}: L1 {l1} L2 {l2} Linf {linf}".format(**c) for c in pair)
        texts.append(f"{function}, degree {n - 1} | " + " | ".join(parts))
    lines(folder / "run.log", *texts)


@layout(*NORMS)
def norms_along_rows(folder, cases):
    for (function, family), own in grouped(cases, "function", "family"):
        texts = (" ".join([name, *(str(c[name]) for c in own)]) for name in ("n", *NORMS))
        lines(folder / f"{function}-{family}.txt", *texts)


@layout("x", "a", *NORMS)
def an_entry_on_each_line(folder, cases):
    texts = []
    for c in cases:
        texts.append("Function: {function}, nodes: {family}, n = {n}".format(**c))
        texts += [f"{name}[{k}] = {c[name][k]}" for k in range(c["n"]) for name in "xa"]
        texts.append("L1 = {l1}, L2 = {l2}, Linf = {linf}".format(**c))
    lines(folder / "out.txt", *texts)


@layout(*DUMP, *NORMS)
def printed_arrays_and_dicts(folder, cases):
    texts = []
    for c in cases:
        texts.append("{function} {family} n={n}".format(**c))
        with np.printoptions(precision=12, linewidth=60):
            texts += [
                f"nodes: {np.array(c['x'])}",
                f"samples = {np.array(c['y'])!r}",
                "coefficients",
                str(c["a"]),
            ]
        texts.append(str(pick(c, *NORMS)))
    lines(folder / "out.txt", *texts)


@layout("x", "a")
def fortran_lists(folder, cases):
    texts = []
    for c in cases:
        texts.append(" FUNCTION {function}  {family} POINTS  N = {n}".format(**c).upper())
        for name, title in (("x", " NODES"), ("a", " COEFFICIENTS")):
            cells = [f"{number:24.16E}".replace("E", "D") for number in c[name]]
            texts += [title, *("".join(cells[i : i + 5]) for i in range(0, c["n"], 5))]
    lines(folder / "FORT.7", *texts)


@layout(*DUMP, *VALUES)
def columns_of_two_lengths(folder, cases):
    for c in cases:
        padded = {name: c[name] + [""] * (len(c["z"]) - len(c[name])) for name in (*DUMP, *VALUES)}
        lines(folder / f"{stem(c)}.csv", "x,y,coefficient,z,value", *rows(padded, padded, "{}"))


@layout(*DUMP, *NORMS)
def norms_repeated_beside_a_dump(folder, cases):
    body = (
        "{function},{family},{n},{0},{l1},{l2},{linf}".format(row, **c)
        for c in cases
        for row in rows(c, DUMP)
    )
    lines(folder / "all.csv", "function,family,n,x,y,coefficient,L1,L2,Linf", *body)


@layout(*DUMP, *VALUES, "f", *NORMS)
def npz_with_scalars(folder, cases):
    names = {"x": "nodes", "y": "y_nodes", "a": "coeffs", "z": "x_eval", "f": "y_eval", "p": "p_eval"}
    for i, c in enumerate(cases):
        arrays = {word: c[name] for name, word in names.items()}
        np.savez(folder / f"case{i}.npz", **arrays, **pick(c, "function", "family", "n", *NORMS))


@layout(*NORMS)
def npz_with_labelled_axes(folder, cases):
    for (family,), own in grouped(cases, "family"):
        for (function,), same in grouped(own, "function"):
            errors = [[c[name] for name in NORMS] for c in same]
            np.savez(
                folder / f"{function}_{family}.npz", ns=[c["n"] for c in same], norms=NORMS, errors=errors
            )


@layout(*DUMP, *NORMS)
def mat_with_a_struct_array(folder, cases):
    names = ("function", "family", "n", *DUMP, *NORMS)
    structs = np.array([tuple(c[name] for name in names) for c in cases], [(name, object) for name in names])
    pytest.importorskip("scipy.io").savemat(folder / "results.mat", {"results": structs, "elapsed": 1.5})


@layout(*NORMS)
def sizes_as_headings(folder, cases):
    texts = []
    for name in NORMS:
        texts += [f"## {name} error (Fig. 1)", "| function | nodes | 6 | 10 |", "|---|---|--:|--:|"]
        for (function, family), own in grouped(cases, "function", "family"):
            label = function if family == "leja" else ""
            texts.append(f"| {label} | {family} | " + " | ".join(f"{c[name]:.6e}" for c in own) + " |")
    lines(folder / "results.md", *texts)


@layout(*NORMS)
def latex_with_captions_below(folder, cases):
    texts = []
    for (function,), own in grouped(cases, "function"):
        texts += [r"\begin{table}", r"\begin{tabular}{lrccc}", r"nodes & $n$ & $L_1$ & $L_2$ & $L_\infty$ \\"]
        for c in own:
            cells = (re.sub(r"e(.*)", r"\\cdot10^{\1}", f"${c[name]:.5e}") + "$" for name in NORMS)
            texts.append(" & ".join([c["family"], str(c["n"]), *cells]) + r" \\")
        texts += [r"\end{tabular}", rf"\caption{{The {function} function}}", r"\end{table}"]
    lines(folder / "tables.tex", *texts)


@layout(*NORMS)
def pandas_html(folder, cases):
    lines(folder / "errors.html", frame(cases).to_html())


@layout("x", "a", "p", *NORMS)
def listed_headings_and_values_without_points(folder, cases):
    texts = ["solver 0.3, threads = 1, eps = 2.22e-16"]
    for c in cases:
        texts.append("{function}, {family}, n = {n}".format(**c))
        for name, title in (("x", "nodes:"), ("a", "divided differences:"), ("p", "interpolant:")):
            texts += [title, " ".join(map(repr, c[name]))]
        texts.append("err1, err2, errmax = {l1} {l2} {linf}".format(**c))
    lines(folder / "stdout.txt", *texts)


@layout(*NORMS)
def octave_display_of_matrices(folder, cases):
    for (family,), own in grouped(cases, "family"):
        texts = ["Rows: N. Columns: Runge, sawtooth", "N =", "", "    6   10", ""]
        for name in NORMS:
            body = ("   ".join(f"{c[name]:.6e}" for c in row) for _, row in grouped(own, "n"))
            texts += [f"err_{name} =", "", *body, ""]
        lines(folder / f"{family}.txt", *texts)


@layout("x", "a", *NORMS)
def octave_text_with_a_struct_array(folder, cases):
    def variable(name, item):
        if isinstance(item, str):
            return f"# name: {name}\n# type: string\n# elements: 1\n# length: {len(item)}\n{item}\n"
        cells = np.ravel(item).tolist()
        row = " ".join(map(repr, cells))
        return f"# name: {name}\n# type: matrix\n# rows: 1\n# columns: {len(cells)}\n {row}\n"

    fields = ("function", "family", "n", "x", "a", *NORMS)
    texts = [f"# name: runs\n# type: struct\n# ndims: 2\n 1 {len(cases)}\n# length: {len(fields)}"]
    for name in fields:
        texts.append(f"# name: {name}\n# type: cell\n# rows: 1\n# columns: {len(cases)}")
        texts += [variable("<cell-element>", c[name]) for c in cases]
    lines(folder / "runs.txt", *texts)


@layout("x", "a", *NORMS)
def hdf5_with_attributes(folder, cases):
    with pytest.importorskip("h5py").File(folder / "results.h5", "w") as file:
        for c in cases:
            group = file.create_group("{function}/{family}/n{n}".format(**c))
            group["nodes"], group["coefficients"] = c["x"], c["a"]
            group.attrs.update(pick(c, *NORMS))


@layout("x", "f", "p", "e")
def a_grid_printed_with_few_digits(folder, cases):
    for c in cases:
        lines(folder / f"{stem(c)}_nodes.txt", *rows(c, "x"))
        body = (f"{z:.6f} {f:.12e} {p:.12e} {-e:.6e}" for z, f, p, e in zip(*map(c.get, "zfpe")))
        lines(folder / f"{stem(c)}.txt", "# t exact interp diff", *body)


@layout("x", "a", *NORMS)
def fortran_namelist(folder, cases):
    texts = []
    for c in cases:
        texts += ["&RESULT", ' FUNC="{function:9}",\n NODESET="{family}",\n NPTS={n}  ,'.format(**c)]
        for name, word in (("x", "XNODE"), ("a", "COEF")):
            cells = [f"{number:24.16E} ," for number in c[name]]
            texts += [f" {word}=" + "".join(cells[:4]), "".join(cells[4:])]
        texts += [*(f" ERR_{name.upper()}= {c[name]} ," for name in NORMS), " /"]
    lines(folder / "results.nml", *texts)


@layout(*NORMS)
def sheets(folder, cases):
    book = pytest.importorskip("openpyxl").Workbook()
    for (function,), own in grouped(cases, "function"):
        sheet = book.create_sheet(function)
        sheet.append(["nodes", "n", *NORMS])
        for (family,), same in grouped(own, "family"):
            for i, c in enumerate(same):
                sheet.append([None if i else family, c["n"], *(c[name] for name in NORMS)])
    book.save(folder / "errors.xlsx")


@layout("x", "a", "p", "linf")
def arrays_whose_names_end_with_the_size(folder, cases):
    words = {"x": "nodes", "a": "coeffs", "p": "interp", "linf": "maxerr"}
    for (function, family), own in grouped(cases, "function", "family"):
        arrays = {f"{word}_{c['n']}": c[name] for c in own for name, word in words.items()}
        np.savez(folder / f"{function}_{family}.npz", **arrays)
