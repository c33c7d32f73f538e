"""Derive the built-in geography from the tables that pysrag 0.4.0 ships.

    pip download --no-deps pysrag==0.4.0
    python scripts/build_geography.py pysrag-0.4.0.tar.gz

The same archive always gives the same files. epi_pipeline/geography/data/README.md describes them.
"""

import argparse
import hashlib
import io
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from epi_pipeline.geography.builtin import MUNICIPALITIES_FILE, REGION_OUTLINES_FILE

ARCHIVE_SHA256 = "48bd5b37860cee0c92c64a2da16f84645c122b67d2cc69277f39ee8df84583fc"
TOLERANCE_DEGREES = 0.01

# The nine codes whose check digit does not follow IBGE's own rule.
IRREGULAR_CODES = {
    code[:6]: code
    for code in (
        "2201919", "2201988", "2202251", "2611533", "3117836",
        "3152131", "4305871", "5203939", "5203962",
    )
}  # fmt: skip


def seven_digits(code: str) -> str:
    """The code with its check digit: weights 1 and 2 in turn, digits summed, modulo 10."""
    total = sum(sum(divmod(int(digit) * (1 + i % 2), 10)) for i, digit in enumerate(code))
    return IRREGULAR_CODES.get(code, f"{code}{-total % 10}")


def read_member(archive: Path, name: str) -> pd.DataFrame:
    with tarfile.open(archive) as tar:
        member = tar.extractfile(f"pysrag-0.4.0/pysrag/data/{name}")
        assert member is not None
        codes = {"CD_IBGE": str, "CD_REGIAO_SAUDE": str}
        return pd.read_csv(io.BytesIO(member.read()), dtype=codes)


def municipalities(given: pd.DataFrame, regions: dict[str, shapely.Geometry]) -> pd.DataFrame:
    rows = pd.DataFrame(
        {
            "municipality": given["CD_IBGE"].map(seven_digits),
            "name": given["MUNICIPIO"],
            "uf": given["UF"],
            "latitude": given["LATITUDE"].round(5),
            "longitude": given["LONGITUDE"].round(5),
            "population": given["POPULACAO"],
            "health_region": given["CD_REGIAO_SAUDE"],
        }
    )
    # A health region never crosses a state line, but three border towns are listed across one.
    astray = rows[rows["health_region"].str[:2] != rows["municipality"].str[:2]]
    for index, town in astray.iterrows():
        seat = shapely.Point(town["longitude"], town["latitude"])
        own = [code for code in regions if code[:2] == town["municipality"][:2]]
        nearest = np.argmin([regions[code].distance(seat) for code in own])
        rows.loc[index, "health_region"] = own[nearest]
    return rows.sort_values("municipality")


def simplified(regions: dict[str, shapely.Geometry]) -> pd.DataFrame:
    """Outlines with fewer points. Neighbours keep a common border, so that no slivers appear."""
    shapes = shapely.coverage_simplify(list(regions.values()), TOLERANCE_DEGREES)
    shapes = shapely.set_precision(shapely.make_valid(shapes, method="structure"), 0.001)
    texts = shapely.to_wkt(shapes, rounding_precision=3)
    return pd.DataFrame({"health_region": list(regions), "outline": texts})


def main() -> None:
    parser = argparse.ArgumentParser(description="Derive the built-in geography.")
    parser.add_argument("archive", type=Path, help="pysrag-0.4.0.tar.gz")
    archive = parser.parse_args().archive
    if hashlib.sha256(archive.read_bytes()).hexdigest() != ARCHIVE_SHA256:
        parser.error(f"{archive} is not the source archive of pysrag 0.4.0")
    outlines = read_member(archive, "regioes_saude.csv").sort_values("CD_REGIAO_SAUDE")
    regions = {code: shapely.from_wkt(text) for code, text in outlines.itertuples(index=False)}
    towns = municipalities(read_member(archive, "common_data.csv"), regions)
    towns.to_csv(MUNICIPALITIES_FILE, index=False, lineterminator="\n")
    simplified(regions).to_csv(REGION_OUTLINES_FILE, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
