"""What the runs of `mishaps.py` are forked from, which saves seconds on each."""

import gc

import capfirm.sizing.pipeline  # noqa: F401
from capfirm.dispatch import structured

structured.load()
gc.freeze()
