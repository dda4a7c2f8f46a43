"""What the reader returns: named columns of exact numbers, and what their headings mean."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from gmpy2 import mpq

from mpinterp.exceptions import InputError
from mpinterp.isolation import isolated
from mpinterp.numbers.columns import HeldByColumn
from mpinterp.numbers.convert import ExactSequence, to_mp
from mpinterp.numbers.formats import Format
from mpinterp.numbers.numerals import joined
from mpinterp.numbers.rationals import Exact, is_nonfinite
from mpinterp.numbers.sequences import as_array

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


@dataclass(frozen=True)
class Cells:
    """Real numbers. If they come from text, the other fields are those of their `Numeral`s."""

    values: Sequence[Exact]
    digits: Sequence[int] = ()
    places: Sequence[int | None] = ()
    scientific: bool = False
    shift: int = 0  # the power of ten of a common factor, which the values and places include


@isolated
class Column(ExactSequence):
    """Exact numbers from a file, accepted wherever an array is.

    Items are `Fraction`s, `mpc`s, or floats for NaN and the infinities. `np.array(column, dtype)` rounds
    once.

    Parameters
    ----------
    name
        The heading.
    parts
        The real parts, and the imaginary ones if there are any. `read_table` makes them.
    format
        That of a binary file, and None for text.
    place_of_special
        Where the file has the first NaN or infinity, for those who cannot use it.

    Examples
    --------
    >>> from mpinterp.toolkit import parse_column
    >>> parse_column("x", ["0.1", "2"])[0]
    Fraction(1, 10)
    """

    printer = ""  # the language that evidently printed the file

    def __init__(
        self, name: str, parts: tuple[Cells, ...], format: Format | None = None, place_of_special: str = ""
    ) -> None:
        values = [part.values for part in parts]
        super().__init__(values[0] if len(values) == 1 else list(map(joined, *values)), place_of_special)
        self.name = name
        self.format = format
        self._parts = parts

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return as_array(self, dtype)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            parts = (
                Cells(p.values[index], p.digits[index], p.places[index], p.scientific, p.shift)
                for p in self._parts
            )
            return Column(self.name, tuple(parts), self.format)
        item = self._exact[index]
        if type(item) is mpq:
            return Fraction(int(item.numerator), int(item.denominator))
        return item if is_nonfinite(item) else to_mp(item)

    def __repr__(self) -> str:
        return f"<Column {self.name!r} of {len(self)} numbers>"


def column_of(name: str, values: Sequence[Exact], format: Format | None) -> Column:
    """Make a column of exact numbers that were not printed."""
    if set(map(type, values)) == {mpq}:
        return Column(name, (Cells(list(values)),), format)
    parts = [Cells([z.real for z in values])]
    if any(z.imag for z in values):
        parts.append(Cells([z.imag for z in values]))
    return Column(name, tuple(parts), format)


def parts_of(column: Column) -> tuple[Cells, ...]:
    return column._parts  # noqa: SLF001


Item = TypeVar("Item", bound="Column | Table")
Entry = Callable[[], "Column | Table"]  # columns are parsed when asked for, so others may hold text


class Table(HeldByColumn):
    """Columns, by heading, by role ("x", "y", "coefficient", "z", "value") or by position from 0.

    A matrix or a struct inside a file is itself a table.

    Parameters
    ----------
    source
        The file's name, for messages.
    entries
        Each heading, with a function that gives its column. `read_table` makes them.
    skipped
        The lines around the data, and the variables, that were not read.
    notes
        What else was assumed in reading the file.

    Examples
    --------
    >>> from mpinterp import read_table
    >>> _ = open("pairs.csv", "w").write("node,f(x)\\n0,1\\n2,5\\n")
    >>> table = read_table("pairs.csv")
    >>> table.names, table["y"][1]
    (('node', 'f(x)'), Fraction(5, 1))
    """

    source: str
    skipped: tuple[str, ...]
    notes: tuple[str, ...]
    _printer = ""

    def __init__(
        self,
        source: str,
        entries: Sequence[tuple[str, Entry]],
        skipped: Sequence[str] = (),
        notes: Sequence[str] = (),
        texts: Callable[[int], list[str]] | None = None,
    ) -> None:
        self.source = source
        self.skipped = tuple(skipped)
        self.notes = tuple(notes)
        self._entries = list(entries)
        self._texts = texts

    @property
    def names(self) -> tuple[str, ...]:
        """The headings; empty strings where the file has none."""
        return tuple(name for name, _ in self._entries)

    def _position(self, key: str) -> int | None:
        exact = [i for i, name in enumerate(self.names) if name.lower() == key.lower()]
        exact = [i for i in exact if self.names[i] == key] or exact
        found = exact or [i for i, name in enumerate(self.names) if role_of(name) == key]
        if len(found) > 1:
            names = " and ".join(repr(self.names[i]) for i in found)
            raise InputError(f"{self.source}: {names} could each be {key}; name the columns with --columns")
        return found[0] if found else None

    def __contains__(self, key: str) -> bool:
        return any(self._position(key + suffix) is not None for suffix in ("", "_re", "_im"))

    def _complex(self, key: str) -> Column:
        real = self[f"{key}_re"]
        imag = self[f"{key}_im"]
        if len(real) != len(imag) or len(parts_of(real) + parts_of(imag)) != 2:
            raise InputError(f"{self.source}: the parts of {key} must be real columns of one length")
        return Column(key, parts_of(real) + parts_of(imag), real.format)

    def __getitem__(self, key: str | int) -> Any:
        return printed_by(self._printer, self._item(key))

    def _item(self, key: str | int) -> Any:
        if isinstance(key, str) and key in self:
            position = self._position(key)
            if position is None or self._position(f"{key}_im") is not None:
                return self._complex(key)
            return self._entries[position][1]()
        if str(key).isdecimal() and len(str(key)) < 10 and int(key) < len(self._entries):
            return self._entries[int(key)][1]()
        count = len(self._entries)
        if any(self.names):
            has = f"it has {', '.join(repr(name[:30]) for name in self.names[:12])}"
        else:
            has = f"it has {count} {'column' if count == 1 else 'columns'} and no header"
        raise InputError(f"{self.source}: there is no column {key!r}; {has}. Name the columns with --columns")

    def column(self, role: str) -> Column:
        """Return the column for a role, or the only one that there is.

        Parameters
        ----------
        role
            "x", "y", "coefficient", "z", "value", or any heading.

        Raises
        ------
        InputError
            If there is no such column, or a cell of it is not a number.

        Examples
        --------
        >>> from mpinterp import read_table
        >>> _ = open("row.txt", "w").write("1 2 3")
        >>> len(read_table("row.txt").column("x"))
        3
        """
        found = self[0] if len(self._entries) == 1 and role not in self else self[role]
        if isinstance(found, Table):
            count = len(found.names)
            raise InputError(f"{found.source} has {count} columns; choose one, as in {found.source}:0")
        return found

    def texts(self, position: int) -> list[str] | None:
        """Return the cells of a column as they are written, which may be words; None unless the file is text.

        >>> from mpinterp import read_table
        >>> _ = open("errors.csv", "w").write("function,n,l1\\nrunge,10,0.09")
        >>> read_table("errors.csv").texts(0)
        ['runge']
        """
        return None if self._texts is None else self._texts(position)

    def __repr__(self) -> str:
        return f"<Table {self.source!r} with columns {self.names}>"


def printed_by(printer: str, item: Item) -> Item:
    if printer:
        setattr(item, "printer" if isinstance(item, Column) else "_printer", printer)
    return item


def entries_of(table: Table) -> list[tuple[str, Entry]]:
    return table._entries  # noqa: SLF001


def as_table(source: str, item: Column | Table, names: Sequence[str] | None = None) -> Table:
    if isinstance(item, Table):
        return item
    if names and len(names) != 1:
        raise InputError(f"{source}: it has 1 column, but --columns names {len(names)}")
    return Table(source, [(names[0] if names else item.name, lambda: item)])


def with_fields_exposed(table: Table, structs: Sequence[str]) -> Table:
    """Make the fields of a struct columns too, if it is the only one among other variables."""
    if len(structs) != 1 or len(table.names) == 1:
        return table
    fields = entries_of(table[table.names.index(structs[0])])
    taken = {role_of(name) or name for name in table.names}
    entries = entries_of(table) + [field for field in fields if (role_of(field[0]) or field[0]) not in taken]
    return Table(table.source, entries, table.skipped)
