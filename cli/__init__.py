"""The command line: parse, call, print. Commands import their work when called, so `--help` stays quick."""

from .app import main

__all__ = ["main"]
