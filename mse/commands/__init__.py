"""The commands, as Python functions that return a `Result`.

Each takes the command line's words, and the same keys as keywords. It writes files only if given `out`.
"""
