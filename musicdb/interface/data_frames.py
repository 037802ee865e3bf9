"""Results as pandas data frames. pandas is optional, and imported on first use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from musicdb.errors import missing_extra

if TYPE_CHECKING:
    from pandas import DataFrame


def data_frame(data: Any, **options: Any) -> DataFrame:
    try:
        import pandas
    except ImportError:
        raise missing_extra("to_pandas()", "pandas") from None
    return pandas.DataFrame(data, **options)


def frame_of(
    records: Iterable[Mapping[str, Any]], columns: Sequence[str] = (), index: str | None = None
) -> DataFrame:
    """A row a record. A dict in one becomes columns such as ``probabilities.jazz``.

    The ``columns`` come first, and are there even if no record has them.
    """
    rows = [_flat(record) for record in records]
    names = list(dict.fromkeys([*columns, *(key for row in rows for key in row)]))
    frame = data_frame(rows, columns=names)
    return frame.set_index(index) if index else frame


def _flat(record: Mapping[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping):
            row |= {f"{key}.{name}": item for name, item in value.items()}
        else:
            row[key] = value
    return row
