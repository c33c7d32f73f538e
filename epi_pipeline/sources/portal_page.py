"""Finding the releases that a page of the Ministry's portal lists."""

import html
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import unquote, urljoin, urlsplit

# In order of preference.
FORMATS = ("parquet", "csv", "csv.gz", "csv.zip", "zip")

_NEXT_DATA = re.compile(r"<script\b[^<>]*__NEXT_DATA__[^<>]*>(.*?)</script>", re.S | re.I)
_QUOTED = re.compile(r"""["']([^"'<>\s]{1,2000}?)\\?(?=["'])""")
_RELEASE = re.compile(
    r"influd[-_]?(?:20)?(?P<year>\d\d)(?P<rest>\D.*?)??\.(?P<format>{})".format(
        "|".join(map(re.escape, FORMATS))
    )
)
_DAY_FIRST = re.compile(r"(\d\d)[-_.](\d\d)[-_.](\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})-(\d\d)-(\d\d)")


@dataclass(frozen=True)
class Release:
    """One year's file in one format. `day` is when it was released, if the portal says."""

    year: int
    day: date | None
    format: str
    url: str

    @property
    def name(self) -> str:
        """Its name in the inbox: numbers and a known suffix, and none of the page's text."""
        day = f"-{self.day:%d-%m-%Y}" if self.day else ""
        return f"INFLUD{self.year % 100:02}{day}.{self.format}"


def releases_on(page: str, address: str) -> list[Release]:
    """The releases in the page's JSON, or failing that in any link on it."""
    for links in (_resources(page), _quoted_links(page)):
        found = [_release(address, link, modified) for link, modified in links]
        if releases := [release for release in found if release]:
            return list(dict.fromkeys(releases))
    return []


def newest(releases: list[Release], year: int) -> list[Release]:
    """That year's latest release in each of its formats, the preferred one first."""
    days = [release.day or date.min for release in releases if release.year == year]
    latest = [r for r in releases if r.year == year and (r.day or date.min) == max(days)]
    return sorted(latest, key=lambda release: FORMATS.index(release.format))


def _resources(page: str) -> Iterator[tuple[str, str]]:
    """The address and the time of change of everything in `__NEXT_DATA__` that has a `url`."""
    pending: list[Any] = []
    if script := _NEXT_DATA.search(page):
        with suppress(ValueError, RecursionError):
            pending.append(json.loads(script[1]))
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            if isinstance(node.get("url"), str):
                yield node["url"], str(node.get("last_modified") or "")
            pending.extend(node.values())
        elif isinstance(node, list):
            pending.extend(node)


def _quoted_links(page: str) -> Iterator[tuple[str, str]]:
    for quoted in _QUOTED.findall(page):
        if "/" in quoted and "influd" in quoted.lower():
            yield html.unescape(quoted).replace("\\/", "/"), ""


def _release(address: str, link: str, modified: str) -> Release | None:
    try:
        url = urljoin(address, link.strip())
        parts = urlsplit(url)
    except ValueError:
        return None
    name = _RELEASE.fullmatch(unquote(parts.path).rpartition("/")[2].lower())
    if not name or parts.scheme not in ("http", "https"):
        return None
    rest = name["rest"] or ""
    if re.search("json|xml", rest):
        return None
    return Release(2000 + int(name["year"]), _day(rest) or _day(modified), name["format"], url)


def _day(text: str) -> date | None:
    with suppress(ValueError):
        if found := _YEAR_FIRST.search(text):
            return date(*map(int, found.groups()))
        if found := _DAY_FIRST.search(text):
            return date(*map(int, reversed(found.groups())))
    return None
