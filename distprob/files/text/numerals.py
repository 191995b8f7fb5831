"""Which text is a number, under either decimal mark and any usual grouping of thousands."""

import re

# The plain character for each typographic one that may stand in a number.
PLAIN_CHARACTERS = {
    **{chr(ord("\N{FULLWIDTH DIGIT ZERO}") + digit): str(digit) for digit in range(10)},
    "\N{FULLWIDTH FULL STOP}": ".",
    "\N{FULLWIDTH PLUS SIGN}": "+",
    "\N{FULLWIDTH HYPHEN-MINUS}": "-",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    # These only ever group digits.
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{THIN SPACE}": " ",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
}
_TO_PLAIN = str.maketrans(PLAIN_CHARACTERS)


def _number_pattern(decimal: str, grouping: str) -> str:
    """Return the pattern of a number. Besides `grouping`, a blank or ' may set off thousands."""
    grouped_digits = rf"[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+"
    with_whole_part = rf"(?:\d+|{grouped_digits})(?:[{decimal}]\d*)?"
    fraction_only = rf"[{decimal}]\d+"
    exponent = r"(?:[eEdD][-+]?\d+)?"  # Fortran writes D
    return rf"^[-+]?(?:{with_whole_part}|{fraction_only}){exponent}$"


POINT_NUMBER = _number_pattern(decimal=".", grouping=",")  # such as 1,234.5
COMMA_NUMBER = _number_pattern(decimal=",", grouping=".")  # such as 1.234,5
ANY_NUMBER = f"{POINT_NUMBER}|{COMMA_NUMBER}"
_NUMBER = re.compile(ANY_NUMBER, re.ASCII)
DETACHED_SIGN = r"^([-+]) +"  # balances and meters pad between the sign and the digits
_DETACHED_SIGN = re.compile(DETACHED_SIGN)
SIGN_OF_LIMIT = r"(?:[<>]=?|[≤≥⩽⩾≦≧])"  # it stands before a censored reading, as in <0.25
_BEFORE_LIMIT = re.compile(rf"\s*{SIGN_OF_LIMIT}\s*")


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark.

    A final comma is taken for a delimiter, so `1,` is no number although `1.` is.
    """
    cell = with_sign_attached(cell.strip().translate(_TO_PLAIN))
    return bool(_NUMBER.match(cell)) and not cell.endswith(",")


def with_sign_attached(cell: str) -> str:
    return _DETACHED_SIGN.sub(r"\1", cell)


def is_censored(cell: str) -> bool:
    """Return whether a cell is a number behind a sign of a limit, such as <0.25."""
    sign = _BEFORE_LIMIT.match(cell)
    return sign is not None and is_number(cell[sign.end() :])


def has_number(cells: list[str]) -> bool:
    """Return whether any of the cells is a number."""
    return any(map(is_number, cells))
