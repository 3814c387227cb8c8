"""Each command as one call.

Libraries are imported inside the calls, so that `import capfirm` and `capfirm sql` start at once.
"""
