"""The `queuescaler` command. Start at `app`, whose table names the module of each subcommand.

A subcommand is imported only when it is run. `options` and `output` hold what several share.
"""

import os
import signal
import sys

__all__ = ["main"]


def main() -> None:
    """Run the command line."""
    chosen = next((argument for argument in sys.argv[1:] if not argument.startswith("-")), None)
    callers_handler = signal.getsignal(signal.SIGTERM)
    _exit_on_sigterm(is_operator=chosen == "run")
    try:
        from controller.cli.app import run_command  # Only now, since imports take seconds on a busy node.

        run_command(chosen)
    finally:
        signal.signal(signal.SIGTERM, callers_handler)


def _exit_on_sigterm(is_operator: bool) -> None:
    """The kernel drops a signal to a container's process 1 that has no handler, and the kubelet sends only one.

    It keeps one that is blocked, so whatever starts Python may block SIGTERM to cover the time until here. A command
    sets a handler of its own once it has something to clean up.
    """
    if is_operator or os.getpid() == 1:
        status = 0 if is_operator else 128 + signal.SIGTERM
        signal.signal(signal.SIGTERM, lambda *_: os._exit(status))  # An import could swallow SystemExit.
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
