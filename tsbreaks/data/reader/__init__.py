"""The file reader: bytes (`source`) to rows (`splitting`) to columns (`layout`) to a frame."""

from tsbreaks.data.reader.table import read_table

__all__ = ["read_table"]
