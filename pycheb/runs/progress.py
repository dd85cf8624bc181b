"""A bar that counts applications."""

from __future__ import annotations

import importlib.util
import sys
import threading
from typing import TYPE_CHECKING, NoReturn, Self

from ..errors import InputTypeError, MissingExtraError

if TYPE_CHECKING:
    from tqdm import tqdm

# Seconds before a bar appears that nobody asked for.
_DELAY = 2.0


class Progress:
    """Shown inside a `with` block; `wanted` is the argument `progress=` of `learn`."""

    def __init__(self, wanted: bool | None = False, total: int | None = None) -> None:
        if wanted is not None and not isinstance(wanted, bool):
            raise InputTypeError(f"progress must be True, False or None, not {wanted!r:.60}.")
        if wanted and not _is_installed("tqdm"):
            raise MissingExtraError(
                "progress=True needs tqdm, which is the extra `progress`: pip install tqdm."
            )
        self._shown = _is_watched() and _is_installed("tqdm") if wanted is None else wanted
        self._delay, self._total = 0.0 if wanted else _DELAY, total
        self._bar: tqdm[NoReturn] | None = None
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        if not self._shown:
            return self
        # Without widgets tqdm.auto warns, and a notebook shows the plain bar well enough.
        widgets = _in_notebook() and _is_installed("ipywidgets")
        self._bar = importlib.import_module("tqdm.auto" if widgets else "tqdm").tqdm(
            desc="applications", total=self._total, delay=self._delay, miniters=0, smoothing=0
        )
        if self._delay:  # or nothing would show until a first solve, however long, is over
            self._timer = threading.Timer(1.05 * self._delay, self.advance, [0])
            self._timer.start()
        return self

    def __exit__(self, *details: object) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()
        if self._bar is not None:
            self._bar.close()

    def advance(self, count: int, recalled: bool = False) -> None:
        """Count applications. Those recalled from a checkpoint play no part in the rate."""
        if self._bar is not None:
            with self._lock:
                self._bar.initial += count * recalled
                self._bar.update(count)


def _is_installed(name: str) -> bool:
    if name in sys.modules:
        return sys.modules[name] is not None
    return importlib.util.find_spec(name) is not None


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    try:
        return _in_notebook() or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        return False
