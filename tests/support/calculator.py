"""A pocket calculator for the sums that notices print. It knows nothing of how they were made."""

import re
from fractions import Fraction
from math import floor


def calculate(text):
    """The value of `1.5 × ($12.00 − $11.20) × 250 MW × 1,000`, exactly."""
    bare = re.sub(r"[A-Za-z][A-Za-z-]*|[$,]", "", text).translate(str.maketrans("×÷−", "*/-"))
    assert re.fullmatch(r"[0-9.()*/+\- ]+", bare), text
    return eval(re.sub(r"[0-9.]+", r"F('\g<0>')", bare), {"F": Fraction})


def confirmed_amount(line):
    """The amount that a line ends with, once its figures are seen to multiply out to that very cent."""
    figures, amount = map(calculate, line.split(" = "))
    assert Fraction(floor(figures * 100 + Fraction(1, 2)), 100) == amount, line
    return amount
