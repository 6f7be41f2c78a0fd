"""What the store raises. Each message is one line: the folder, the cause, what to do."""


class StoreError(Exception):
    """The index cannot be opened, read or written."""


class DamageError(StoreError):
    """Stored bytes are not the ones that were written."""
