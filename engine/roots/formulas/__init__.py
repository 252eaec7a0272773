"""Matrix functions typed as text. The text is parsed into a list of arithmetic operations, and is never run."""

from .expressions import Slider
from .function import TypedFunction, is_singular, parse_function
from .parser import FUNCTIONS, parse
from .tokens import TextError
