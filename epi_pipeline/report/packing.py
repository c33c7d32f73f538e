"""Rows as compact, compressed text, which `page/scripts/data.js` unpacks."""

import base64
import gzip
import json
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

SIGNIFICANT_DIGITS = 6


def pack_rows(rows: pd.DataFrame) -> dict[str, Any]:
    """Column by column: numbers rounded, dates as steps in days, and anything else as runs."""
    return {"length": len(rows), "columns": {name: _pack_column(rows[name]) for name in rows}}


def compress(content: Any) -> str:
    """Text, or anything else as JSON, in gzip and base64. No character of it is markup."""
    if not isinstance(content, str):
        content = json.dumps(content, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return base64.b64encode(gzip.compress(content.encode(), 6, mtime=0)).decode("ascii")


def _pack_column(column: "pd.Series[Any]") -> dict[str, list[Any]]:
    missing = column.isna().to_numpy()
    if types.is_datetime64_any_dtype(column):
        steps = np.zeros(len(column), dtype=np.int64)
        days = column.to_numpy()[~missing].astype("datetime64[D]").astype(np.int64)
        steps[~missing] = np.diff(days, prepend=0)
        return {"steps": _with_nulls(steps, missing)}
    if types.is_numeric_dtype(column) and not types.is_bool_dtype(column):
        return {"numbers": _rounded(column.to_numpy(float, na_value=np.nan))}
    codes, values = pd.factorize(column)
    starts = np.flatnonzero(np.diff(codes, prepend=-2))
    return {
        "values": values.tolist(),
        "codes": codes[starts].tolist(),
        "runs": np.diff(starts, append=len(codes)).tolist(),
    }


def _rounded(numbers: np.ndarray) -> list[Any]:
    """Fractions are cut to a few significant digits; whole parts are kept whole."""
    missing = ~np.isfinite(numbers)
    numbers = np.where(missing, 0, numbers)
    size = np.log10(np.maximum(np.abs(numbers), 1e-30))
    scale = 10.0 ** np.clip(SIGNIFICANT_DIGITS - 1 - np.floor(size), 0, 15)
    numbers = np.rint(numbers * scale) / scale
    whole = (numbers == np.rint(numbers)) & (np.abs(numbers) < 2**53)
    if whole.all():
        return _with_nulls(numbers.astype(np.int64), missing)
    mixed = numbers.astype(object)
    mixed[whole] = numbers[whole].astype(np.int64)
    return _with_nulls(mixed, missing)


def _with_nulls(values: np.ndarray, missing: np.ndarray) -> list[Any]:
    filled: list[Any] = np.ma.masked_array(values, missing).tolist()
    return filled
