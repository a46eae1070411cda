"""cm-ethernetip as an adapter with one input and two heartbeat points. Argument: its address."""

import asyncio
import sys

from ethernetip.cip.identity_info import IdentityInfo
from ethernetip.device.virtual_device import VirtualDevice


async def serve(address):
    identity = IdentityInfo(
        vendor_id=65001,
        device_type=12,
        product_code=7,
        major_revision=1,
        minor_revision=2,
        serial_number=0xC0FFEE,
        product_name="cm adapter",
    )
    device = VirtualDevice(identity, bind_address=address)
    device.add_assembly(100, 4).write_dint(0, 0x04030201)
    for empty in (110, 198, 199):
        device.add_assembly(empty, 0)
    await device.start()
    print("listening", flush=True)
    await asyncio.Event().wait()


asyncio.run(serve(sys.argv[1]))
