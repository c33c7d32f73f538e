"""Brazil's states, and how a place is named in every table."""

from typing import Literal, get_args

BRAZIL = "BR"

STATE_BY_CODE = {
    "11": "RO", "12": "AC", "13": "AM", "14": "RR", "15": "PA", "16": "AP", "17": "TO",
    "21": "MA", "22": "PI", "23": "CE", "24": "RN", "25": "PB", "26": "PE", "27": "AL",
    "28": "SE", "29": "BA", "31": "MG", "32": "ES", "33": "RJ", "35": "SP", "41": "PR",
    "42": "SC", "43": "RS", "50": "MS", "51": "MT", "52": "GO", "53": "DF",
}  # fmt: skip
STATES = tuple(sorted(STATE_BY_CODE.values()))
# Brazil and the states, as the right side of SQL's IN.
WIDE_PLACES = str((BRAZIL, *STATES))

Level = Literal["country", "state", "macro_region", "health_region", "municipality"]
LEVELS: tuple[Level, ...] = get_args(Level)

# The column of `municipalities` that names the place of each level below Brazil.
COLUMN_OF_LEVEL: dict[Level, str] = {
    level: "uf" if level == "state" else level for level in LEVELS[1:]
}
_LEVEL_OF_DIGITS: dict[int, Level] = {4: "macro_region", 5: "health_region", 7: "municipality"}


def level_of(place: str) -> Level | None:
    """The level that a place's name implies: BR, PE, 2607, 26010 or 2611606. Else None."""
    if place == BRAZIL:
        return "country"
    if place in STATES:
        return "state"
    if place.isdecimal() and place[:2] in STATE_BY_CODE:
        return _LEVEL_OF_DIGITS.get(len(place))
    return None


def state_of(place: str) -> str | None:
    """The state that a place lies in, or None for Brazil."""
    return place if place in STATES else STATE_BY_CODE.get(place[:2])


def is_local(place: str) -> bool:
    """Whether a place lies within a state."""
    return level_of(place) not in ("country", "state")
