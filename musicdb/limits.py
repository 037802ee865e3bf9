"""Bounds on input, far above real use. Past one, musicdb refuses at once and says which."""

FILE_BYTES = 1024**3
"""A table or a list of timed labels."""

UNPACKED_BYTES = 512 * 1024**2
TABLE_CELLS = 50_000_000
COLUMNS = 16_384

PIECE_FILE_BYTES = 128 * 1024**2
"""A file that describes one piece and is read whole: ``.ann``, ``.svl``, JAMS (also unpacked)."""

BUNDLE_BYTES = 256 * 1024**3
BUNDLE_MEMBER_BYTES = 8 * 1024**3
BUNDLE_MEMBERS = 1_000_000
BUNDLE_CONTENTS_BYTES = 512 * 1024**2
"""The annotations, splits and runs of a bundle, unpacked. They are held in memory."""

BUNDLE_RATIO = 20
"""How many times its own size a bundle may unpack to, beyond the limit of its contents."""

YAML_NESTING = 100
YAML_REPEATS = 1_000_000
"""Values that the aliases of one file stand for."""

LINE_CHARACTERS = 1_000_000
"""One line of an annotation file, label track or table."""

GRID_BEATS = 1_000_000
"""The beats that the grids of one Rekordbox collection stand for."""

SECONDS = 1e9
"""Any time in an annotation."""

QUERY_CHARACTERS = 1_000_000
QUERY_NESTING = 40
"""Brackets and ``not`` within one another."""

QUERY_CONDITIONS = 2000
"""Conditions, functions and steps in one query or ``--during``."""

QUERY_VALUES = 100_000
"""Values in one ``in (...)``."""
