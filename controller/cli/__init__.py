"""The `queuescaler` command. Each subcommand is one thin module, imported only when it is run."""

from controller.cli.app import main

__all__ = ["main"]
