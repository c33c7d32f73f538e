"""Rows as compact, compressed text, which `page/scripts/data.js` unpacks."""

import base64
import gzip
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

SIGNIFICANT_DIGITS = 6


def pack_rows(rows: pd.DataFrame) -> dict[str, Any]:
    """Column by column: numbers rounded, dates as steps in days, and anything else as runs."""
    return pack_groups(rows, {"": np.arange(len(rows))})[""]


def pack_groups(rows: pd.DataFrame, groups: Mapping[str, np.ndarray]) -> dict[str, dict[str, Any]]:
    """The same for each group of rows, given by their positions."""
    packers = {name: _packer(rows[name]) for name in rows}
    return {
        group: {"length": len(at), "columns": {name: pack(at) for name, pack in packers.items()}}
        for group, at in groups.items()
    }


def compress(content: Any) -> str:
    """Text, or anything else as JSON, in gzip and base64. No character of it is markup."""
    if not isinstance(content, str):
        content = json.dumps(content, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return base64.b64encode(gzip.compress(content.encode(), 6, mtime=0)).decode("ascii")


def _packer(column: "pd.Series[Any]") -> Callable[[np.ndarray], dict[str, list[Any]]]:
    if types.is_datetime64_any_dtype(column):
        days = column.to_numpy().astype("datetime64[D]")
        return lambda at: {"steps": _steps(days[at])}
    if types.is_numeric_dtype(column) and not types.is_bool_dtype(column):
        numbers = column.to_numpy(float, na_value=np.nan)
        return lambda at: {"numbers": _rounded(numbers[at])}
    codes, found = pd.factorize(column)
    values = [*found.tolist(), None]
    return lambda at: _runs(codes[at], values)


def _steps(days: np.ndarray) -> list[Any]:
    steps, missing = np.zeros(len(days), dtype=np.int64), np.isnat(days)
    steps[~missing] = np.diff(days[~missing].astype(np.int64), prepend=0)
    return _with_nulls(steps, missing)


def _runs(codes: np.ndarray, values: list[Any]) -> dict[str, list[Any]]:
    starts = np.flatnonzero(np.diff(codes, prepend=-2))
    used, own = np.unique(codes[starts], return_inverse=True)
    return {
        "values": [values[code] for code in used],
        "codes": own.tolist(),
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
