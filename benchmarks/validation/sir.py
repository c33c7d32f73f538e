"""The modified SIR model against the paper's scenarios, and its own identities in every state.

EPI_SHARED=FOLDER python benchmarks/validation/sir.py
"""

import pandas as pd
from real_counts import data_folder, reference, reported, show

from epi_pipeline.methods.sir import Epidemic, fit_sir, run_scenarios

# Souza and Introini (2022), figure 14, and the population that they use.
PAPER = {
    "no_vaccines": 897_955,
    "vaccines_plus_10": 595_223,
    "vaccines_minus_30": 700_714,
    "less_distancing": 629_416,
}
POPULATION = 211_755_692


def identities(epidemic: Epidemic) -> dict[str, float]:
    fit, daily = fit_sir(epidemic), run_scenarios(epidemic).daily
    replay = daily[daily["scenario"] == "observed"]
    return {
        "error of s + i + r": (fit[["s", "i", "r"]].sum(axis=1) - 1).abs().max(),
        "error of a day's deaths": (replay["deaths"] - replay["observed_deaths"]).abs().max(),
        "lowest s": fit["s"].min(),
    }


def main() -> None:
    doses = reference("vaccinations")
    brazil = run_scenarios(Epidemic(reported("BR", "deaths"), POPULATION, doses)).summary
    brazil = brazil.set_index("scenario")
    brazil["against the paper"] = brazil["deaths"] / pd.Series(PAPER) - 1
    columns = ["deaths", "against the paper", "deaths_lower", "deaths_upper", "peak_per_million"]
    show("Brazil, deaths to 2021-12-31", brazil[[*columns, "peak_date"]])

    towns = pd.read_csv(data_folder() / "reference" / "municipalities.csv")
    states = pd.DataFrame(
        identities(Epidemic(reported(state, "deaths"), people, doses[doses["uf"] == state]))
        for state, people in towns.groupby("uf")["population"].sum().items()
    )
    print("\nOver the 27 states", states.agg(["min", "max"]).T, sep="\n")


if __name__ == "__main__":
    main()
