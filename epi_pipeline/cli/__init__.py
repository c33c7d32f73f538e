"""The `epi-pipeline` command. Each module holds one command, or a few that belong together."""


def main() -> None:
    from epi_pipeline.cli.app import run

    run()
