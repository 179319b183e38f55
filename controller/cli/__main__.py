"""Lets `python -m controller.cli` run the command."""

from controller.cli import main

if __name__ == "__main__":
    main()
