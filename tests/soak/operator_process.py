"""The real operator on a fast clock, in a process that can be killed: `operator_process.py KUBECONFIG EPOCH SPEED`."""

import asyncio
import logging
import sys
import time
from pathlib import Path

from controller.operator.app import Operator
from controller.operator.settings import Clock, Settings


def fast_clock(epoch, speed):
    """The same in every process."""
    return Clock(lambda: epoch + (time.time() - epoch) * speed, speed)


async def main(kubeconfig, epoch, speed):
    settings = Settings(kubeconfig=Path(kubeconfig), port=0, lease_duration=3.0)
    async with Operator(settings, fast_clock(float(epoch), float(speed))) as operator:
        await operator.crashed()


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    asyncio.run(main(*sys.argv[1:]))
