"""Sends the RM7 manual's frames with python-can's slcan driver, and checks each reply.

Usage: test_python_can.py CHANNEL CONTROL_PORT
"""

import socket
import sys

import can

channel, control = sys.argv[1:]


def exchange(bus, request, *replies):
    identifier, _, data = request.partition(" ")
    bus.send(
        can.Message(
            arbitration_id=int(identifier, 16),
            data=bytes.fromhex(data),
            is_extended_id=False,
        )
    )
    for reply in replies:
        expect(bus, reply)


def expect(bus, reply):
    message = bus.recv(timeout=5)
    assert message is not None, f"no {reply}"
    received = f"{message.arbitration_id:03X} {message.data.hex(' ').upper()}"
    assert received.startswith(reply.removesuffix(" ...")), (reply, received)
    assert reply.endswith("...") or received == reply, (reply, received)


def turn(revolutions):
    host, port = control.split(":")
    with socket.create_connection((host, int(port)), timeout=5) as bench:
        bench.sendall(f"turn {revolutions}\n".encode())
        assert bench.makefile().readline().startswith("ok ")


with can.Bus(
    interface="slcan", channel=channel, bitrate=125000, sleep_after_open=0
) as bus:
    # 8.1.1
    exchange(bus, "41E 0A 4B 03 01 03 0A", "41B 0A CB 00")
    exchange(bus, "41C 0A 10 05 01 09 00 00", "41B 0A 90 00 00")
    exchange(bus, "41C 0A 10 05 02 09 00 00", "41B 0A 90 00 00")
    # 10.1 to 10.4, with the ids of 6.1 and the values of 7.3
    exchange(bus, "41C 0A 10 23 01 70 01", "41B 0A 90")
    exchange(bus, "41C 0A 10 23 01 71 00 08", "41B 0A 90")
    exchange(bus, "41C 8A 00 10 23 01 72 00 00", "41B 8A C0 00")
    exchange(bus, "41C 8A 81 80 00", "41B 8A C1 00", "41B 0A 90")
    exchange(bus, "41C 8A 00 10 23 01 73 01 02", "41B 8A C0 00")
    exchange(bus, "41C 8A 81 03 00", "41B 8A C1 00", "41B 0A 90")
    # 10.5 and 10.6
    exchange(bus, "41C 0A 10 23 01 6E 00", "41B 0A 90")
    exchange(bus, "41C 0A 10 23 01 6F 03", "41B 0A 90")
    # 9, then 8.1.2
    exchange(bus, "41D", "3C3 01 02 03 00")
    exchange(bus, "41E 0A 4C 03 01 03", "41B 0A CC")
    # 8.2: a revolution is now 0800 steps
    exchange(bus, "41E 0A 4B 03 01 51 0A", "41B 0A CB 00")
    exchange(bus, "41C 0A 10 05 01 09 00 00", "41B 0A 90 00 00")
    exchange(bus, "41C 0A 10 05 04 09 00 00", "41B 0A 90 00 00", "343 01 02 03 00")
    turn(1)
    expect(bus, "343 01 0A 03 00")
    exchange(bus, "41E 0A 4C 03 01 51", "41B 0A CC")
    # 10.7
    exchange(bus, "41E 0A 4B 03 01 01 0A", "41B 0A CB 00")
    exchange(bus, "41C 0A 32 23 01", "41B 0A B2", "41F 00 ...", "41F 00 ...")

print("all replies are the manual's")
