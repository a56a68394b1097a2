"""Reads a Parquet file as text, a block of rows at a time."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from pipeline.errors import InputError
from pipeline.readers.tables.sheet import Sheet, UnsuitedError
from pipeline.readers.text import require_small

_BLOCK_ROWS = 2**18


def parquet_sheets(path: Path, role: str, in_blocks: bool) -> Iterator[Sheet]:
    """Columns of lists or bytes, such as a geometry, are left out."""
    try:
        with path.open("rb") as stream, parquet.ParquetFile(stream) as file:
            about = file.metadata
            stated = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            require_small(max(stated, about.num_rows * about.num_columns), path, role, in_blocks)
            header = [field.name for field in file.schema_arrow if _is_plain(field.type)]
            if not (header and about.num_rows):
                raise UnsuitedError(f"{path}: the {role} is empty.")
            # Blocks of one size, so that the last has rows enough to show its time step.
            count = -(-about.num_rows // _BLOCK_ROWS)
            first, size = 1, 0
            for batch in file.iter_batches(-(-about.num_rows // count), columns=header):
                texts = pa.table([_as_text(each) for each in batch.columns], batch.schema.names)
                size += texts.nbytes
                require_small(size, path, role, in_blocks)
                block = texts.to_pandas(types_mapper=pd.ArrowDtype)
                numbers = pd.RangeIndex(first, first + len(block), name="row")
                yield Sheet(path, list(block), {}, block=block.set_axis(numbers))
                first += len(block)
            if first - 1 != about.num_rows:
                raise ValueError("rows are missing")
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(f"{path}: the {role} is not a sound Parquet file. Get it again.") from None


def _is_plain(kind: pa.DataType) -> bool:
    kind = getattr(kind, "storage_type", kind)
    return not (pa.types.is_nested(kind) or "binary" in str(kind))


def _as_text(column: pa.Array) -> pa.Array:
    text = column.cast(pa.string())
    text.validate(full=True)
    return pc.utf8_trim_whitespace(text.fill_null(""))
