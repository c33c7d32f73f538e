"""The `epi-pipeline` command. Each module holds one command, or a few that belong together."""

import gc


def main() -> None:
    # The libraries make a million objects that live for good. By default Python looks them over
    # again and again, and once more on leaving.
    gc.set_threshold(50_000, 10, 10)
    from epi_pipeline.cli.app import run

    try:
        run()
    finally:
        gc.freeze()
