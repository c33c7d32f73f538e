"""The study area: which places the `area` setting names, and which municipalities they hold."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.geography import codes
from epi_pipeline.geography.names import plain, squeezed
from epi_pipeline.geography.places import STATE_BY_CODE, STATES

# The columns of `municipalities` that hold each kind of place, the widest first.
KINDS = {
    "uf": "state",
    "macro_region": "macro-region",
    "health_region": "health region",
    "municipality": "municipality",
}
_NAME_COLUMNS = {
    "macro_region": "macro_region_name",
    "health_region": "health_region_name",
    "municipality": "name",
}
_COLUMN_BY_DIGITS = {2: "uf", 4: "macro_region", 5: "health_region"}
# The words that may stand before a name, to say which kind of place it is.
_PREFIXES = {
    "uf": r"estado|state",
    "macro_region": r"(health_)?macro_?r?regi(ao|onal|on)(_de_saude)?|macro",
    "health_region": r"(health_)?region|regi(ao|onal)(_de_saude)?",
    "municipality": r"municipio|cidade|municipality|city",
}
_CAPITALS_NAMED_AS_THEIR_STATE = ("3304557", "3550308")
_CANDIDATES_SHOWN = 12
_WHERE_REGIONS_COME_FROM = (
    "Macro-regions, and the names of health regions, are known only from a table of them in the "
    "`reference` folder, such as health_regions.csv."
)


@dataclass(frozen=True)
class Place:
    """A place that an entry may mean. `column` is the one of `municipalities` with its code."""

    column: str
    code: str
    name: str

    @property
    def uf(self) -> str:
        return STATE_BY_CODE.get(self.code[:2], self.code)

    def __str__(self) -> str:
        name = f" {self.name}" * bool(self.name)
        if self.column == "uf":
            return f"{self.code} (the state)"
        return f"{self.code} (the {KINDS[self.column]}{name} in {self.uf})"


def places_named(area: Sequence[str], towns: pd.DataFrame) -> list[Place]:
    """The place that each entry names. `towns` has every municipality, with its regions."""
    if set(area) <= set(STATES):
        return [Place("uf", uf, "") for uf in area]
    places = _all_places(towns)
    return [_place_named(entry, places, towns, "The setting `area` has") for entry in area]


def place_named(entry: str, towns: pd.DataFrame, asked_by: str) -> Place:
    """The same for one entry. An error's sentence starts with `asked_by`."""
    return _place_named(entry, _all_places(towns), towns, asked_by)


def _all_places(towns: pd.DataFrame) -> list[Place]:
    places = [Place("uf", uf, "") for uf in STATES]
    for column, name in _NAME_COLUMNS.items():
        names = towns.groupby(column)[name].first().astype("str").fillna("")
        places += [Place(column, str(code), text) for code, text in names.items()]
    return places


def widest_holder(places: Iterable[Place], towns: pd.DataFrame) -> pd.Series:
    """For each municipality, the code of the widest of the places that holds it, if any does."""
    holder = pd.Series(index=towns.index, dtype="str")
    for place in sorted(places, key=lambda place: list(KINDS).index(place.column)):
        holder[holder.isna() & (towns[place.column] == place.code)] = place.code
    return holder


def _place_named(entry: str, places: list[Place], towns: pd.DataFrame, asked_by: str) -> Place:
    found = _by_name(entry, places, towns) or _by_code(entry, places)
    if len(found) == 1:
        return found[0]
    subject = f"{asked_by} {entry!r},"
    if found:
        raise InputError(f"{subject} which may be {_either(found)}. Write the code that you mean.")
    unnamed = towns[["macro_region", "health_region_name"]].isna().all().any()
    if len(digits := codes.digits(entry) or "") > 3 or entry.isdecimal():
        raise InputError(
            f"{subject} which is no place's code. A state's has 2 digits, a macro-region's 4, a "
            "health region's 5, and a municipality's 6, or 7 with its check digit."
            + f" {_WHERE_REGIONS_COME_FROM}"
            * int(unnamed and len(digits) == 4)
        )
    near = _nearest(entry, places)
    raise InputError(
        f"{subject} which is no state, municipality, health region or macro-region. "
        + (f"Did you mean {_either(near)}?" if near else "Correct it, or write the place's code.")
        + f" {_WHERE_REGIONS_COME_FROM}" * int(unnamed)
    )


def _by_code(entry: str, places: list[Place]) -> list[Place]:
    digits = codes.digits(entry) or ""
    if len(digits) < 4 and digits != entry:
        # `15 RS Maringá` is a region's name, and not Pará's number.
        return []
    column = _COLUMN_BY_DIGITS.get(len(digits), "municipality")
    code = STATE_BY_CODE.get(digits, digits)
    return [
        place for place in places if place.column == column and code in (place.code, place.code[:6])
    ]


def _by_name(entry: str, places: list[Place], towns: pd.DataFrame) -> list[Place]:
    """The places of that name. Failing any, those of the kind that its first words give."""
    if found := _called(entry, places):
        return _without_namesakes(found, towns)
    for column, words in _PREFIXES.items():
        if prefix := re.match(f"({words})_", plain(entry)):
            rest = plain(entry)[prefix.end() :]
            of_kind = [place for place in places if place.column == column]
            return _called(rest, of_kind) or _called(re.sub("^(d[aeo]s?|of)_", "", rest), of_kind)
    return []


def _called(text: str, places: list[Place]) -> list[Place]:
    key, uf = squeezed(text), None if text[:1].isdecimal() else codes.state(text)
    return [place for place in places if place.code == uf or key in _spellings(place)]


def _spellings(place: Place) -> tuple[str, ...]:
    if not place.name:
        return ()
    name = squeezed(place.name)
    return name, name + place.uf.lower(), name + squeezed(codes.STATE_NAMES[place.uf])


def _without_namesakes(found: list[Place], towns: pd.DataFrame) -> list[Place]:
    """A bare name is a state's before a small town's, and a town's before that of its region."""
    if states := [place for place in found if place.column == "uf"]:
        return states + [place for place in found if place.code in _CAPITALS_NAMED_AS_THEIR_STATE]
    named = towns[towns["municipality"].isin([place.code for place in found])]
    return [
        place
        for place in found
        if place.column == "municipality" or place.code not in set(named[place.column])
    ]


def _nearest(entry: str, places: list[Place]) -> list[Place]:
    by_spelling: dict[str, list[Place]] = {}
    for place in places:
        for spelling in _spellings(place)[:2] or [squeezed(codes.STATE_NAMES.get(place.code, ""))]:
            by_spelling.setdefault(spelling, []).append(place)
    key = squeezed(entry)
    close = difflib.get_close_matches(key, by_spelling, n=3, cutoff=0.8)
    close += [spelling for spelling in by_spelling if len(key) >= 5 and key in spelling]
    return list(dict.fromkeys(place for spelling in close for place in by_spelling[spelling]))


def _either(places: list[Place]) -> str:
    shown = [str(place) for place in places[:_CANDIDATES_SHOWN]]
    if len(places) > len(shown):
        shown.append(f"one of {len(places) - len(shown)} more")
    return " or ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
