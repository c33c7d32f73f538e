import subprocess
import sys
import tomllib
from pathlib import Path

import dagster as dg
import pytest

from epi_pipeline.definitions import build_definitions
from epi_pipeline.tables import all_tables

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    definitions = build_definitions(tmp_path_factory.mktemp("home"))
    dg.Definitions.validate_loadable(definitions)
    return definitions.resolve_asset_graph()


def test_every_table_is_a_described_asset_with_a_schema(graph):
    names = {key.to_user_string() for key in graph.materializable_asset_keys}
    assert names == {table.name for table in all_tables()} | {"bulletin", "epi_duckdb"}
    for table in all_tables():
        node = graph.get(dg.AssetKey(table.name))
        assert node.description
        assert [c.name for c in node.metadata["dagster/column_schema"].columns] == table.names


@pytest.mark.parametrize(
    ("parent", "child"),
    [
        ("inbox_files", "srag_cases"),
        ("srag_cases", "daily_incidence"),
        ("daily_incidence", "rt"),
        ("nowcast", "rt"),
        ("rt", "gamma_parameters"),
        ("daily_incidence", "clusters"),
        ("sir_fit", "sir_scenarios"),
        ("daily_incidence", "counterfactual_burden"),
        ("clusters", "bulletin"),
        ("counterfactual_burden", "epi_duckdb"),
    ],
)
def test_the_lineage(graph, parent, child):
    assert dg.AssetKey(parent) in graph.get_ancestor_asset_keys(dg.AssetKey(child))


def test_the_partitions(graph):
    def partitions(name):
        return graph.get(dg.AssetKey(name)).partitions_def

    assert isinstance(partitions("daily_incidence"), dg.MonthlyPartitionsDefinition)
    assert (
        graph.get(dg.AssetKey("daily_incidence")).backfill_policy == dg.BackfillPolicy.single_run()
    )
    named = ("srag_cases", "gamma_parameters", "clusters", "counterfactual_burden")
    assert [partitions(name).name for name in named] == [
        "sources",
        "waves",
        "phase_scans",
        "studies",
    ]


def test_loading_the_definitions_imports_nothing_heavy_and_writes_nothing(tmp_path):
    code = "import sys, epi_pipeline.definitions; print(*sys.modules)"
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    heavy = {"torch", "numba", "lightning", "geopandas", "statsmodels", "matplotlib", "distributed"}
    assert "dagster" in result.stdout.split(), result.stderr
    assert heavy.isdisjoint(result.stdout.split())
    assert list(tmp_path.iterdir()) == []


def test_the_wheel_takes_every_file_of_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    patterns = ["*.py", *project["tool"]["setuptools"]["package-data"]["*"]]
    files = [p for p in (ROOT / "epi_pipeline").rglob("*") if "__pycache__" not in p.parts]
    assert [p for p in files if p.is_file() and not any(map(p.match, patterns))] == []
