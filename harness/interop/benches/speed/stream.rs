//! Class 1 at its shortest interval, for a minute.

use std::{net::SocketAddrV4, process, time::Duration};

use enconform_interop::memory_of;
use enconform_master::ethernetip::Consumer;
use enconform_wire::{
    cip::ClassId,
    ethernetip::{
        ConnectionId, ConnectionType, Flow, ForwardOpen, IoPacket, Logical, Path, Transport,
    },
};

use crate::with_scanner;

const INTERVAL: Duration = Duration::from_millis(1);
const SECONDS: u32 = 60;
/// The capture takes no more of one case after 10 s at this rate.
const SETTLED: u32 = 15;
/// The reference encoder's points, and the size of that input.
const HEARTBEAT: u16 = 198;
const INPUT: u16 = 1;
const INPUT_SIZE: u16 = 4;

pub(crate) fn hold(device: SocketAddrV4) {
    with_scanner(device, async |mut scanner, _| {
        let size = IoPacket::COUNT_SIZE;
        scanner.add_consumer(Consumer { point: HEARTBEAT, size, data: Vec::new() });
        let (triad, id) = scanner.new_triad();
        let flow = Flow {
            id: ConnectionId(0),
            interval: INTERVAL,
            kind: ConnectionType::PointToPoint,
            priority: 2,
            variable: false,
            redundant_owner: false,
            size,
        };
        let assemblies = [Logical::Class.of(ClassId::ASSEMBLY.0), Logical::Instance.of(110u16)];
        let points = [HEARTBEAT, INPUT].map(|point| Logical::Point.of(point));
        let open = ForwardOpen {
            large: false,
            patience: [5, 155],
            triad,
            multiplier: 7,
            to_target: flow,
            to_originator: Flow { id, size: size + INPUT_SIZE, ..flow },
            transport: Transport::CLASS_1_CYCLIC,
            path: Path([assemblies, points].concat()).emit(),
        };
        let connection = scanner.open(&open).await.expect("the simulator grants it");

        let memory = || memory_of(process::id(), "VmRSS").expect("Linux tells the memory");
        let (mut received, mut sent, mut settled) = (0, 0, 0.0);
        for second in 1..=SECONDS {
            scanner.wait(Duration::from_secs(1)).await.expect("the sockets hold");
            let productions = scanner.take_productions(connection).expect("it is open");
            received += productions.len() as u32;
            // The simulator numbers them from 1.
            sent = productions.last().expect("the stream goes on").packet.sequence;
            if second == SETTLED {
                settled = memory();
            }
        }
        println!("class 1 at 1 ms for {SECONDS} s: {received} packets, {} lost", sent - received);
        println!("  {settled:.1} MiB after {SETTLED} s, and {:.1} MiB at the end", memory());
        scanner.close(connection).await.expect("the simulator closes it");
    });
}
