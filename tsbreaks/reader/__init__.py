"""The file reader: bytes (`source`) to rows (`formats`) to columns (`layout`) to a frame (`table`).

A reading is returned only if it passes `audit`. One that fails is tried as several tables
(`stacks`). `selection` and `panels` then choose rows and reshape them.
"""

from tsbreaks.reader.table import read_table

__all__ = ["read_table"]
