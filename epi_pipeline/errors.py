"""The errors that are shown to a user as a sentence, without a traceback."""


class PipelineError(RuntimeError):
    """The input was fine but the work could not be done. Commands exit with status 1."""


class InputError(ValueError):
    """Bad input. The message gives the file, the cause and the remedy. Exit status 2."""
