"""Reads and presets the simulated AI25 with pycomm3, unconnected and over class 3.

Usage: test_pycomm3.py HOST, with the shaft at 100.25 revolutions
"""

import sys

from pycomm3 import UDINT, ULINT, CIPDriver

host = sys.argv[1]


def ask(driver, connected, service, attribute, **arguments):
    reply = driver.generic_message(
        service=service,
        class_code=0x23,
        instance=1,
        attribute=attribute,
        connected=connected,
        unconnected_send=False,
        route_path=False,
        **arguments,
    )
    assert not reply.error, reply
    return reply.value


identity = CIPDriver.list_identity(host)
assert identity["product_name"] == "AI25 (simulated)", identity

with CIPDriver(host) as driver:
    for connected, preset in ((False, 500), (True, 70000)):
        position = ask(driver, connected, 0x0E, 3, data_type=UDINT)
        assert position == 100.25 * 8192, position
        assert ask(driver, connected, 0x0E, 100, data_type=ULINT) == position
        ask(driver, connected, 0x10, 119, request_data=UDINT.encode(preset))
        assert ask(driver, connected, 0x0E, 117, data_type=UDINT) == preset

print("the positions are right")
