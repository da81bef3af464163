"""Methods that build a hierarchy."""

from dendrocut.linkage.genie import genie, single

__all__ = ["genie", "single"]
