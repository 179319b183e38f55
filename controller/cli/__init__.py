"""The `queuescaler` command. Start at `app`, whose table names the module of each subcommand.

A subcommand is imported only when it is run. `options` and `output` hold what several share.
"""

from controller.cli.app import main

__all__ = ["main"]
