"""Takes class 1 data from the simulated AI25 with the ethernetip scanner, as the shaft turns.

Usage: test_scanner.py HOST CONTROL_PORT
"""

import socket
import sys
import time

from ethernetip import EtherNetIP

host, control = sys.argv[1:]
POSITION, HEARTBEAT, CONFIGURATION = 100, 198, 110
OWN_PORT = 2223


def turn_to(angle):
    address, port = control.split(":")
    with socket.create_connection((address, int(port))) as bench:
        bench.sendall(f"turn to {angle}\n".encode())
        assert bench.recv(99).startswith(b"ok")


def await_position(bits, expected):
    deadline = time.monotonic() + 5
    while (position := sum(bit << n for n, bit in enumerate(bits))) != expected:
        assert time.monotonic() < deadline, f"{position} is not {expected}"
        time.sleep(0.01)


scanner = EtherNetIP(host)
link = scanner.explicit_conn(host)
link.registerSession()
inputs = scanner.registerAssembly(EtherNetIP.ENIP_IO_TYPE_INPUT, 4, POSITION, link)
scanner.registerAssembly(EtherNetIP.ENIP_IO_TYPE_OUTPUT, 0, HEARTBEAT, link)
scanner.startIO(udp_port=OWN_PORT)
try:
    status = link.sendFwdOpenReq(
        POSITION,
        HEARTBEAT,
        CONFIGURATION,
        torpi=10,
        otrpi=100,
        originator_udp_port=OWN_PORT,
    )
    assert status == 0, status
    link.produce()
    turn_to(100.25)
    await_position(inputs, 100 * 8192 + 2048)
    # Twice the timeout, so that its heartbeats must have been understood.
    time.sleep(1.6)
    turn_to(4095.5)
    await_position(inputs, 4095 * 8192 + 4096)
    assert link.sendFwdCloseReq(POSITION, HEARTBEAT, CONFIGURATION) == 0
finally:
    link.stopProduce()
    scanner.stopIO()

print("the positions are right")
