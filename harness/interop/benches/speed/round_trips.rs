//! Unconnected reads of the position, one at a time, by three clients of one simulator.

use std::{
    io::{Read, Write},
    net::{SocketAddrV4, TcpStream},
    time::{Duration, Instant},
};

use enconform_interop::{Rig, installed, peer, succeed};
use enconform_wire::{
    cip::Attribute,
    ethernetip::{Command, Envelope, Message, Request},
};

use crate::with_scanner;

const ROUNDS: usize = 7;
const SPAN: Duration = Duration::from_secs(1);
/// About as many as a long case sends. The recorder never gets full, so it saves no work.
const REQUESTS_OF_A_CASE: u32 = 100;

pub(crate) fn compare(rig: &Rig, device: SocketAddrV4) {
    let rounds = [(); ROUNDS].map(|()| [ours(device), pycomm3(rig, device), bare(device)]);
    let [ours, pycomm3, bare] = [0, 1, 2].map(|client| {
        let mut rates = rounds.map(|round| round[client]);
        rates.sort_by(f64::total_cmp);
        rates[ROUNDS / 2]
    });
    println!("explicit round trips a second, the median of {ROUNDS} rounds: {ours:.0}");
    println!("  {:.2} times pycomm3's {pycomm3:.0}; the target is 1.5", ours / pycomm3);
    println!("  {:.2} times a bare socket's {bare:.0}; the target is 0.7", ours / bare);
}

fn ours(device: SocketAddrV4) -> f64 {
    with_scanner(device, async |mut scanner, recorder| {
        let (started, mut count) = (Instant::now(), 0);
        while started.elapsed() < SPAN {
            recorder.take_capture();
            recorder.begin("reading");
            for _ in 0..REQUESTS_OF_A_CASE {
                scanner.get_sized::<4>(Attribute::POSITION).await.expect("a position");
            }
            count += REQUESTS_OF_A_CASE;
        }
        f64::from(count) / started.elapsed().as_secs_f64()
    })
}

fn pycomm3(rig: &Rig, device: SocketAddrV4) -> f64 {
    let mut python = rig.beside(installed("python/bin/python"));
    python.arg(peer("pycomm3_rate.py")).args([device.to_string(), SPAN.as_secs().to_string()]);
    succeed(&mut python).trim().parse().expect("it prints its rate")
}

/// A blocking socket, which sends the same bytes each time and does not look at the reply.
fn bare(device: SocketAddrV4) -> f64 {
    let mut socket = TcpStream::connect(device).expect("the simulator listens");
    socket.set_nodelay(true).expect("it is TCP");
    let mut buffer = [0; 256];
    let mut exchange = |request: &[u8], buffer: &mut [u8]| {
        socket.write_all(request).and_then(|()| socket.read(buffer)).expect("a reply")
    };
    let register = Message::new(Command::REGISTER_SESSION, &Message::VERSION_1);
    let length = exchange(&register.emit(), &mut buffer);
    let session = Message::parse(&buffer[..length]).expect("a session").session;
    let data = Envelope::unconnected(&Request::get(Attribute::POSITION).emit(), &[]).emit();
    let request = Message { session, ..Message::new(Command::SEND_RR_DATA, &data) }.emit();

    let (started, mut count) = (Instant::now(), 0);
    while started.elapsed() < SPAN {
        assert!(exchange(&request, &mut buffer) > Message::HEADER);
        count += 1;
    }
    f64::from(count) / started.elapsed().as_secs_f64()
}
