"""`python -m epi_pipeline` is the `epi-pipeline` command."""

from epi_pipeline.cli import main

if __name__ == "__main__":
    main()
