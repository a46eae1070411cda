"""Has boofuzz fuzz the EtherNet/IP reference encoder on loopback, and prints its requests a second.

Usage: boofuzz_rate.py PORT SECONDS usual|tuned

Each case is a read with a fuzzed path, which always gets its reply, so no time-out slows it.
`usual` connects and registers for each case. `tuned` keeps one session, and its log in memory.
"""

import struct
import sys
import time
from typing import Any

import boofuzz as bf

REGISTER = struct.pack("<HH20xHH", 0x65, 4, 1, 0)
ENVELOPE = struct.pack("<IHHHHHH", 0, 0, 2, 0, 0, 0xB2, 14)


class TimeIsUp(KeyboardInterrupt):
    """Ends a run without boofuzz taking it for a failure."""


class Connection(bf.TCPSocketConnection):
    """Counts requests, and puts its session's handle into each."""

    def __init__(self, port: int, seconds: float) -> None:
        super().__init__("127.0.0.1", port)
        self.handle = bytes(4)
        self.requests = 0
        self.started = time.monotonic()
        self.seconds = seconds

    def open(self) -> None:
        super().open()
        self.handle = bytes(4)
        self.send(REGISTER)
        self.handle = self.recv(28)[4:8]

    def send(self, data: bytes) -> Any:
        if time.monotonic() > self.started + self.seconds:
            raise TimeIsUp
        self.requests += 1
        return super().send(data[:4] + self.handle + data[8:])


def read_request() -> Any:
    header = struct.pack("<HH20x", 0x6F, len(ENVELOPE) + 14)
    fields = [bf.Static(name="start", default_value=header + ENVELOPE + b"\x0e\x06")]
    for name, segment, value in [
        ("class", 0x21, 1),
        ("instance", 0x25, 1),
        ("attribute", 0x31, 1),
    ]:
        fields.append(
            bf.Static(name=f"{name}-segment", default_value=bytes([segment, 0]))
        )
        fields.append(bf.Word(name=name, default_value=value))
    return bf.Request("read", children=tuple(fields))


def main(port: int, seconds: float, is_tuned: bool) -> None:
    connection = Connection(port, seconds)
    session = bf.Session(
        target=bf.Target(connection=connection),
        web_port=None,
        fuzz_loggers=[],
        receive_data_after_fuzz=True,
        reuse_target_connection=is_tuned,
        db_filename=":memory:" if is_tuned else None,
    )
    session.connect(read_request())
    connection.started = time.monotonic()
    try:
        session.fuzz()
    except TimeIsUp:
        pass
    print(round(connection.requests / (time.monotonic() - connection.started)))


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), sys.argv[3] == "tuned")
