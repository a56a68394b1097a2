"""The usual forms of time stamp, a whole column at a time. Arrow is loaded on first use."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

_DATE, _MINUTE = len("2024-01-05"), len("2024-01-05T06:00")
_AFTER_MINUTE = re.compile(r"(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?")


def iso_seconds(texts: pd.Series) -> tuple[np.ndarray, np.ndarray] | None:
    """Seconds from 1970 as written, in any zone, and which have a time of day.

    None unless all are ISO 8601.

    >>> iso_seconds(pd.Series(["1970-01-01T00:01:00+09:00", "1970-01-02"]))
    (array([   60, 86400]), array([ True, False]))
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    whole = pa.array(texts, pa.string())
    lengths = pc.binary_length(whole).to_numpy(zero_copy_only=False)
    with suppress(ValueError):
        # A cast that fails takes long, so a few are tried first.
        pc.utf8_slice_codeunits(whole[:8], 0, _MINUTE).cast(pa.timestamp("s"))
        if lengths.max() > _MINUTE:
            whole = whole.cast(pa.binary())
            tails = pc.binary_slice(whole, _MINUTE, 64).unique().to_pylist()
            if not all(_AFTER_MINUTE.fullmatch(tail.decode()) for tail in tails):
                return None
            whole = pc.binary_slice(whole, 0, _MINUTE).cast(pa.string())
        seconds = whole.cast(pa.timestamp("s")).cast(pa.int64())
        return seconds.to_numpy(zero_copy_only=False), lengths > _DATE
    return None


def dates_and_clocks(texts: pd.Index) -> list[pd.Series]:
    """Parts each stamp in two. Any other text is all date, with a blank for its clock.

    >>> [each.tolist() for each in dates_and_clocks(pd.Index(["5.1.2024 6:00", "2024010506"]))]
    [['5.1.2024', '20240105'], ['6:00', '06:00']]
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    dates = whole = pa.array(texts, pa.string())
    clocks = pa.repeat("", len(whole))
    stamped = pc.match_substring_regex(whole, r"^[\d./-]{8,10} \d\d?:\d\d[\d:.+Z-]*$")
    if pc.any(stamped).as_py():
        halves = pc.split_pattern(pc.if_else(stamped, whole, " "), " ")
        dates = pc.if_else(stamped, pc.list_element(halves, 0), whole)
        clocks = pc.list_element(halves, 1)
    packed = pc.match_substring_regex(whole, r"^\d{10}(\d\d)?$")
    if pc.any(packed).as_py():
        padded = pc.utf8_rpad(whole, 12, "0")
        date, hour, minute = (
            pc.utf8_slice_codeunits(padded, *span) for span in ((0, 8), (8, 10), (10, 12))
        )
        dates = pc.if_else(packed, date, dates)
        clocks = pc.if_else(packed, pc.binary_join_element_wise(hour, minute, ":"), clocks)
    return [pd.Series(pd.arrays.ArrowExtensionArray(each)) for each in (dates, clocks)]
