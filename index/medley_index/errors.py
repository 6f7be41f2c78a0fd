"""The store's exceptions. Each message is one line with the folder, the cause and what to do."""


class StoreError(Exception):
    """The index cannot be opened, read or written."""


class DamageError(StoreError):
    """Stored bytes are not the ones that were written."""
