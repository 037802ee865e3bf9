"""Import, query, split and classify annotated music collections.

>>> import musicdb
>>> with musicdb.open(":memory:") as collection:
...     len(collection.query("Genre=jazz/blues and Drums=set"))
0
"""

from musicdb.annotations import syntax as _syntax
from musicdb.annotations.field import Field
from musicdb.api.collection import Collection, open
from musicdb.arguments import checked as _checked
from musicdb.errors import MusicdbError, Problem, QueryError, StaleError, UsageError
from musicdb.store.pieces import Piece
from musicdb.version import __version__ as __version__

parse_field = _checked(_syntax.parse_field)
render_field = _checked(_syntax.render_field)

__all__ = [
    "Collection",
    "Field",
    "MusicdbError",
    "Piece",
    "Problem",
    "QueryError",
    "StaleError",
    "UsageError",
    "open",
    "parse_field",
    "render_field",
]
