"""Optional dependencies, imported when first needed."""

from __future__ import annotations

import importlib
from types import ModuleType

from tsbreaks.errors import TsbreaksError


def require(module: str, extra: str, package: str = "") -> ModuleType:
    """Import ``module``, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0].replace("_", "-")
        raise TsbreaksError(
            f"This needs {package}, from the {extra!r} extra. Install it with: "
            f'pip install {package} (or pip install ".[{extra}]" in the tsbreaks folder).'
        ) from error
