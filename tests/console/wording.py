"""The wording of the messages, read from the source without running it."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path

import epi_pipeline
from epi_pipeline.cli.app import COMMANDS
from epi_pipeline.console.portuguese import SENTENCE_END

PACKAGE = Path(epi_pipeline.__file__).parent
HOLE = "\0"

# All the prose in these is shown to the user. Elsewhere, only what is said or raised on the spot.
ALL_PROSE = (
    "assets/", "cli/", "counting/", "engine/", "geography/area", "geography/codes", "settings/",
    "sources/", "store/", "methods/cluster_labels", "methods/scan/replicates",
)  # fmt: skip
# These speak only to the commands on plain files and to the Python API, which are in English.
ENGLISH = (
    *(f"cli/{name}.py" for name in COMMANDS["On plain files"]), "cli/periods", "api/",
    "counting/loose_files", "sources/series", "sources/satscan",
)  # fmt: skip
_SHOWN = {"say", "localised", "PipelineError"}
_NEVER_SHOWN = {
    "Column", "Field", "Check", "AssertionError", "AttributeError", "TypeError", "compile",
    "fullmatch", "filterwarnings", "replace", "startswith", "plain", "print",
}  # fmt: skip
_SQL = re.compile(r"\b(SELECT|FROM|WHERE|CASE|AS|AND|OR|NOT|IS|NULL|SET|CREATE|WHEN|JOIN|ON)\b")
_CODE = re.compile(r"\w\((?!s\))|\||^[\w\0]+(, [\w\0]+)+$|^[\w\0]+(, [\w\0]+)*, $")


def modules() -> Iterator[tuple[str, ast.Module]]:
    for path in sorted(PACKAGE.rglob("*.py")):
        yield path.relative_to(PACKAGE).as_posix(), ast.parse(path.read_text("utf-8"))


def strings(node: ast.AST, shown: bool, speakers: set[str]) -> Iterator[tuple[str, bool]]:
    """Each string, with a HOLE for each value, and whether a user may see it."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        yield str(node.value.value), False
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield re.sub(r"\{[:,]*\}|%[A-Za-z]\b", HOLE, node.value), shown
        return
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.JoinedStr):
        children = [part for part in node.values if not isinstance(part, ast.Constant)]
        text = "".join(p.value if isinstance(p, ast.Constant) else HOLE for p in node.values)
        yield from strings(ast.Constant(text), shown, speakers)
    elif isinstance(node, ast.Call):
        name = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
        shown = name not in _NEVER_SHOWN and (shown or name in speakers)
    elif isinstance(node, ast.Assign):
        shown = not ast.unparse(node.targets[0]).endswith("_NAMES") and shown
        shown |= "InputError" not in speakers and ast.unparse(node.targets[0]) == "note"
    elif isinstance(node, ast.keyword):
        shown |= node.arg == "label" and "InputError" not in speakers
    for child in children:
        yield from strings(child, shown, speakers)


def runs(text: str) -> list[str]:
    """The stretches of fixed words in each sentence."""
    sentences = [s for line in text.split("\n") for s in SENTENCE_END.split(line)]
    return [run for sentence in sentences for run in sentence.split(HOLE) if letters(run)]


def letters(text: str) -> str:
    return re.sub("[^A-Za-z]", "", text)


def read_source() -> tuple[set[str], dict[str, str]]:
    """The letters of every run in the source, and the module of each run that a user may see."""
    everything, seen = set(), {}
    for name, tree in modules():
        # The methods raise InputError for arrays that the pipeline never gives them. They speak
        # through an exposure's `note` and the `label` of a progress bar.
        speakers = _SHOWN if name.startswith("methods/") else {*_SHOWN, "InputError"}
        for text, shown in strings(tree, name.startswith(ALL_PROSE), speakers):
            if name.startswith(ENGLISH) and (shown or not name.startswith("cli/")):
                continue
            # SQL speaks only in its quoted texts.
            is_sql = _SQL.search(text) and "SHOW TABLES" not in text
            for part in re.findall("'([^']*)'", text) if is_sql else [text]:
                everything.update(map(letters, runs(part)))
                if shown and " " in part and re.search("[a-z]{2}", part) and not _CODE.search(part):
                    seen |= dict.fromkeys(runs(part), name)
    return everything, seen


def pieces(text: str, known: set[str]) -> set[str]:
    """The known runs that take part in some way of spelling all of those letters."""
    if text in known:
        return {text}
    ways: dict[int, set[str]] = {0: set()}
    for end in range(1, len(text) + 1):
        for start in list(ways):
            piece = text[start:end]
            # Of single letters, only the article and the endings of plurals are wording.
            if piece in known and (len(piece) > 1 or piece in "asy"):
                ways.setdefault(end, set()).update(ways[start], [piece])
    return ways.get(len(text), set())
