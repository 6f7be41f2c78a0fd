"""The package's errors and warnings. Each message is one line with the file, the cause and what to do."""


class MedleyError(Exception):
    """The root of every error that bad input or a bad index causes.

    The message is one line, with the file, the cause and what to do.

    Example:
        try:
            medley.identify("missing.mp3", "refs")
        except medley.MedleyError as error:
            print(error)
    """


class InputError(MedleyError):
    """A recording, score or saved timeline cannot be used."""


class MedleyWarning(UserWarning):
    """The job was done, with a limit that the user should know of."""


class OutputError(MedleyError):
    """A result cannot be written where it was asked for."""


class LibraryError(MedleyError):
    """An index cannot be opened, read or changed."""


class ClusterError(MedleyError):
    """The Dask cluster cannot be reached or used."""


class ModelError(MedleyError):
    """The model that hears words is not installed, or cannot be downloaded or loaded."""
