//! A Modbus/TCP client that outlasts late replies, a busy gateway and a closed connection.

use std::{io, net::SocketAddrV4, time::Duration};

use enconform_link::{
    LinkError,
    net::{Network, TcpTrace},
    record::{Direction, LinkType, Recorder},
    stream::ByteStream,
};
use enconform_wire::modbus::{Exception, PORT, Packet, Request};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    time::{Instant, sleep, timeout},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const TRIES: usize = 5;
const PAUSE: Duration = Duration::from_millis(20);
/// These say that a later try may work.
const PASSING: [Exception; 4] =
    [Exception::ACKNOWLEDGE, Exception::BUSY, Exception::NO_PATH, Exception::NO_TARGET];

pub struct Client {
    network: Network,
    address: SocketAddrV4,
    unit: u8,
    /// How long one try waits for its reply.
    limit: Duration,
    pub(super) recorder: Recorder,
    connection: Option<Connection>,
    transaction: u16,
    pub(super) losses: u64,
    pub(super) symptom: Option<&'static str>,
}

struct Connection {
    stream: Box<dyn ByteStream>,
    trace: TcpTrace,
    received: Vec<u8>,
}

/// Why a try brought no reply.
enum Setback {
    Late,
    Closed(String),
    NoModbus(String),
}

impl Client {
    pub async fn connect(
        network: Network,
        address: SocketAddrV4,
        unit: u8,
        limit: Duration,
        recorder: Recorder,
    ) -> Result<Self, LinkError> {
        let mut client = Self {
            network,
            address,
            unit,
            limit,
            recorder,
            connection: None,
            transaction: 0,
            losses: 0,
            symptom: None,
        };
        let opened = client.open().await.map_err(|error| {
            LinkError::new(format!("cannot connect to {address}: {error}")).remedy(
                "check the address, and that the gateway or `enconform sim interbus` is running",
            )
        })?;
        Ok(Self { connection: Some(opened), ..client })
    }

    pub(super) fn address(&self) -> SocketAddrV4 {
        self.address
    }

    /// The registers that were read, or the gateway's refusal. A repeated write is harmless, since
    /// registers hold levels. `meaning` goes into the capture.
    pub(super) async fn ask(
        &mut self,
        request: &Request,
        meaning: &str,
    ) -> Result<Result<Vec<u16>, Exception>, LinkError> {
        let mut tries_left = TRIES;
        loop {
            tries_left -= 1;
            self.recorder.meter().admit().await;
            let answer = timeout(self.limit, self.try_once(request, meaning))
                .await
                .unwrap_or(Err(Setback::Late));
            let symptom = match answer {
                Ok(Err(exception)) if PASSING.contains(&exception) && tries_left > 0 => {
                    "the gateway was busy"
                }
                Ok(answer) => return Ok(answer),
                Err(setback) if tries_left == 0 => return Err(self.explain(setback)),
                Err(Setback::Late) => "a reply of the gateway was late",
                Err(Setback::Closed(_) | Setback::NoModbus(_)) => {
                    self.connection = None;
                    "the connection to the gateway broke"
                }
            };
            self.losses += 1;
            self.symptom = Some(symptom);
            sleep(PAUSE).await;
        }
    }

    async fn open(&mut self) -> io::Result<Connection> {
        let opened = timeout(CONNECT_TIMEOUT, self.network.connect(self.address)).await??;
        // Wireshark decodes Modbus only at its own port.
        let peer = SocketAddrV4::new(*opened.peer.ip(), PORT);
        let mut trace = TcpTrace::new(opened.local, peer, u32::from(self.transaction) << 16);
        for (direction, packet) in trace.handshake() {
            self.recorder.packet(Instant::now(), direction, LinkType::RAW_IP, packet, "connecting");
        }
        Ok(Connection { stream: opened.stream, trace, received: Vec::new() })
    }

    async fn try_once(
        &mut self,
        request: &Request,
        meaning: &str,
    ) -> Result<Result<Vec<u16>, Exception>, Setback> {
        let closed = |error: io::Error| Setback::Closed(error.to_string());
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.open().await.map_err(closed)?,
        };
        let Connection { stream, trace, received } = self.connection.insert(connection);
        let mut record = |direction, octets: &[u8]| {
            if self.recorder.is_muted() {
                return trace.skip(direction, octets.len());
            }
            for packet in trace.data(direction, octets) {
                self.recorder.packet(Instant::now(), direction, LinkType::RAW_IP, packet, meaning);
            }
        };
        self.transaction = self.transaction.wrapping_add(1);
        let sent =
            Packet { transaction: self.transaction, unit: self.unit, message: request.emit() }
                .emit();
        stream.write_all(&sent).await.map_err(closed)?;
        record(Direction::Sent, &sent);
        loop {
            match Packet::take(received).map_err(|error| Setback::NoModbus(error.to_string()))? {
                Some(reply) if reply.transaction == self.transaction => {
                    return request
                        .parse_reply(&reply.message)
                        .map_err(|error| Setback::NoModbus(error.to_string()));
                }
                // It answers a request that we have given up on.
                Some(_) => {}
                None => {
                    let mut buffer = [0; 512];
                    let count = stream.read(&mut buffer).await.map_err(closed)?;
                    if count == 0 {
                        return Err(Setback::Closed("it closed the connection".into()));
                    }
                    record(Direction::Received, &buffer[..count]);
                    received.extend(&buffer[..count]);
                }
            }
        }
    }

    fn explain(&mut self, setback: Setback) -> LinkError {
        self.connection = None;
        let (address, unit) = (self.address, self.unit);
        match setback {
            Setback::Late => LinkError::new(format!(
                "the gateway at {address} does not reply: {TRIES} tries of {} ms each",
                self.limit.as_millis()
            ))
            .remedy(format!(
                "check that it serves unit {unit} (`unit` in a --bench file); --time-slack waits longer"
            )),
            Setback::Closed(why) => {
                LinkError::new(format!("the gateway at {address} is gone: {why}"))
                    .remedy("check it, and that it has a Modbus connection free")
            }
            Setback::NoModbus(why) => LinkError::new(format!(
                "what answers at {address} does not speak Modbus/TCP: {why}"
            ))
            .remedy("check the address and the port, which is usually 502"),
        }
    }
}
