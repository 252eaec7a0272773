"""A program that turns the .mat file on its standard input into pickled variables on its standard output.

SciPy's reader trusts the file, and a damaged one can crash the process or fill its memory. So it gets
a process of its own, which a dashboard's other users do not share.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

_MOST_BYTES = 2_000_000_000


def _check(value: Any) -> None:
    if sparse.issparse(value):
        value.tocsc().check_format(full_check=True)
    elif isinstance(value, np.ndarray) and value.dtype.hasobject:
        for item in (value[field] for field in value.dtype.names) if value.dtype.names else value.flat:
            _check(item)


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    read = loadmat(io.BytesIO(sys.stdin.buffer.read()))
    variables = {name: value for name, value in read.items() if not name.startswith("__")}
    for variable in variables.values():
        _check(variable)
    pickle.dump(variables, sys.stdout.buffer)
