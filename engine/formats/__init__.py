"""Text in and out: model files, links, pasted matrices and summaries."""

from ..core.display import handy_unit, in_ascii, number, percent, quantity
from .as_rules import as_rules
from .exports import as_csv, as_xlsx
from .grammar import Quantity, quoted
from .link import pack as pack_link
from .link import pack_data, unpack_data
from .link import unpack as unpack_link
from .matrices import IdentifiedArrivals, identify_arrivals, is_model_file, read_matrix_file
from .model_file import FORMAT, MODEL_VARIABLE, as_json, parse_json
from .model_file import from_dict as model_from_dict
from .paste import format_matrix, read_all, read_one
from .paste.numbers import Reading
from .paste.points import parse_points
from .quantities import (
    is_bare,
    read_bits,
    read_factor,
    read_list,
    read_number,
    read_percentage,
    read_quantity,
    read_share,
)
from .scenarios import is_scenario_file, scenarios_from_dict, scenarios_to_dict
from .snippet import python_program, python_source
from .summary import complex_text
from .traces import (
    DATE_ORDERS,
    MEANINGS,
    STAMPS,
    TIES,
    UNIT_SECONDS,
    AmbiguousTraceError,
    Choice,
    Understood,
    open_trace,
)
