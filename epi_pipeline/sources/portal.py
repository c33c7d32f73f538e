"""Bringing the Ministry's newest releases into the inbox, whole or not at all."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from epi_pipeline.console.progress import Progress, say, silent
from epi_pipeline.errors import PipelineError
from epi_pipeline.settings.fetch import FetchOptions
from epi_pipeline.sources.download import Client, DownloadError, RefusedError, discard
from epi_pipeline.sources.portal_page import Release, newest, releases_on
from epi_pipeline.store.atomic import publish
from epi_pipeline.store.home import Home

_PARQUET_MARK = b"PAR1"


def fetch_releases(
    home: Home,
    options: FetchOptions,
    years: Sequence[int],
    progress: Progress = silent,
    say: Callable[[str], None] = say,
) -> list[Path]:
    """Download the newest release of each year, and give the files that are new in the inbox.

    One year's failure does not stop the others: a PipelineError names them all at the end.
    """
    client = Client(options, progress, say)
    listed, troubles = _find_releases(client, years)
    missing = [year for year in years if not newest(listed, year)]
    if len(missing) < len(years) and date.today().year in missing:
        say(f"The portal lists no release for {date.today().year} yet.")
        missing.remove(date.today().year)
    failures = [*troubles, _not_listed(missing, listed)] if missing else []
    arrived = []
    with _downloads_folder(home) as folder:
        for year in years:
            try:
                arrived += _fetch_year(client, newest(listed, year), folder, home.inbox)
            except DownloadError as error:
                failures.append(str(error))
    if failures:
        raise PipelineError("\n".join([*failures, _by_hand(options, home)]))
    return arrived


def _find_releases(client: Client, years: Sequence[int]) -> tuple[list[Release], list[str]]:
    """The releases on as many pages as it takes, and what went wrong with any of those pages."""
    listed: list[Release] = []
    troubles = []
    for template in client.options.portal_urls:
        try:
            listed += _read_page(client, template)
        except RefusedError as error:
            troubles.append(str(error))
        except DownloadError as error:
            return listed, [*troubles, str(error)]
        if set(years) <= {release.year for release in listed} | {date.today().year} and listed:
            break
    return listed, troubles


def _read_page(client: Client, template: str) -> list[Release]:
    refusals = []
    for address in _addresses(template):
        try:
            page = client.document(address).decode("utf-8", errors="replace")
        except RefusedError as error:
            refusals.append(str(error))
            continue
        if releases := releases_on(page, address):
            return releases
        refusals.append(f"{address} lists no SRAG file, so the portal may have changed.")
    raise RefusedError(refusals[0])


def _addresses(template: str) -> list[str]:
    years = (date.today().year, date.today().year - 1)
    return list(dict.fromkeys(template.replace("{year}", str(year)) for year in years))


def _fetch_year(client: Client, formats: list[Release], folder: Path, inbox: Path) -> list[Path]:
    """Download one release in the first format that the server gives, unless it is here."""
    for release in formats:
        if (inbox / release.name).exists():
            client.say(f"{release.name} is the newest release, and is already in the inbox.")
            return []
    for release in formats:
        try:
            return [_download(client, release, folder, inbox)]
        except RefusedError as error:
            if release == formats[-1]:
                raise RefusedError(f"{error} The link may have been withdrawn.") from error
            client.say(f"{error} Trying another format.")
    return []


def _download(client: Client, release: Release, folder: Path, inbox: Path) -> Path:
    partial, target = folder / f"{release.name}.part", inbox / release.name
    client.say(f"Downloading {release.name}.")
    end_is_known = client.file(release.url, partial)
    if fault := _fault(partial, release, end_is_known):
        discard(partial)
        raise RefusedError(f"{release.url} {fault}.")
    _move(partial, target)
    for leftover in folder.glob(f"INFLUD{release.year % 100:02}*"):
        leftover.unlink()
    client.say(f"{release.name} is in the inbox ({target.stat().st_size / 1e6:,.1f} MB).")
    return target


def _fault(path: Path, release: Release, end_is_known: bool) -> str | None:
    """Why the downloaded bytes cannot be taken for the whole release, if they cannot."""
    with path.open("rb") as file:
        head = file.read(512)
        file.seek(max(file.seek(0, os.SEEK_END) - len(_PARQUET_MARK), 0))
        tail = file.read()
    if not head:
        return "gave an empty file"
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"<", b"{")):
        return "gave a web page in place of the data"
    if release.format == "parquet":
        whole = head.startswith(_PARQUET_MARK) and tail == _PARQUET_MARK
        return None if whole else "did not give a whole Parquet file"
    return None if end_is_known else "does not state its size, so it cannot be known to be whole"


def _move(partial: Path, target: Path) -> None:
    try:
        publish(partial, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # The inbox is on another disk, where the copy stays hidden until it is whole.
        hidden = target.with_name(f".{partial.name}")
        shutil.copyfile(partial, hidden)
        publish(hidden, target)


@contextmanager
def _downloads_folder(home: Home) -> Iterator[Path]:
    folder = home.cache / "downloads"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".lock", timeout=0):
            yield folder
    except Timeout:
        raise PipelineError(
            f"Another fetch is downloading into {home.root}. Wait for it to end."
        ) from None


def _not_listed(missing: Sequence[int], listed: list[Release]) -> str:
    years = sorted({release.year for release in listed})
    others = f" The portal lists {', '.join(map(str, years))}." if years else ""
    return f"No release was found for {', '.join(map(str, missing))}.{others}"


def _by_hand(options: FetchOptions, home: Home) -> str:
    return (
        f"To download by hand, open {_addresses(options.portal_urls[0])[0]} in a browser (or "
        "search that site for SRAG), save each year's Parquet or CSV file under its own name, such "
        f"as INFLUD21-23-03-2026.parquet, and move it into {home.inbox}. If the page has moved, "
        f"give its address as portal_urls under [fetch] in {home.settings_file}."
    )
