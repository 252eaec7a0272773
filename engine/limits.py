"""The largest inputs that the engine accepts. docs/model-file.md lists them for users."""

PHASES = 500
BATCH_SIZE = 100_000
MATRIX_ENTRIES = 20_000_000  # over all the D_k together
SERVICE_PHASES = 200
SERVICE_VALUES = 10_000
MAGNITUDE = 1e60  # keeps third moments inside the range of a double in any unit of time
LEAST_LOAD = 1e-12
FILE_BYTES = 50_000_000
PASTED_CHARACTERS = 10_000_000
LINK_CHARACTERS = 30_000  # leaves room in the 64 KiB that the server allows a request's head
LINK_UNPACKED_BYTES = 10_000_000
MODES = 50
SERVERS = 2000
CAPACITY = 100_000
STATES = 1000  # of a finite chain
CHAIN_PHASES = 200
BLOCKS = 2000
NESTING = 10  # of superpositions
NAME = 1000
FLUID_PHASES = 2000
