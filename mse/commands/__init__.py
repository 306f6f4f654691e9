"""The commands, as Python functions that take the command line's words and return a `Result`.

They write files only if `out=DIR` is among the words.
"""
