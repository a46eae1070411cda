"""Prints how often a second pycomm3 reads the position, unconnected.

Usage: pycomm3_rate.py HOST SECONDS
"""

import sys
import time

from pycomm3 import CIPDriver


def main(host: str, seconds: float) -> None:
    with CIPDriver(host) as driver:
        count, started = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - started) < seconds:
            reply = driver.generic_message(
                service=0x0E,
                class_code=0x23,
                instance=1,
                attribute=3,
                connected=False,
                route_path=False,
            )
            if reply.error:
                sys.exit(f"error: {reply.error}")
            count += 1
    print(count / elapsed)


main(sys.argv[1], float(sys.argv[2]))
