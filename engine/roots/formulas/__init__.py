"""Matrix functions typed as text. The text is parsed into a list of arithmetic operations, and is never run."""

from .function import TypedFunction, parse_function
from .parser import FUNCTIONS, Slider, parse
from .tokens import TextError
