"""Keeping what is derived from an object that never changes. A lone draw's solve would feel it."""

from collections.abc import Callable, Hashable
from typing import TypeVar

Derived = TypeVar("Derived")


class Remembering:
    def derived(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        """The result of `make`, which runs once for each `key`."""
        kept: dict[Hashable, Derived] = vars(self).setdefault("_derived", {})
        return kept[key] if key in kept else kept.setdefault(key, make())
