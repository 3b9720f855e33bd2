"""The libraries that only some drivers need."""

import importlib.util

from ..core.errors import InputError


def require_extra(extra: str, module: str) -> None:
    """Refuse to go on without the `module` that an extra installs."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"driver.kind: the {extra} driver needs the extra rollwalk[{extra}];"
            f" in the rollwalk checkout, run: pip install '.[{extra}]'"
        )
