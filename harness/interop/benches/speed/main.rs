//! How fast a run is: on the built-in encoders, over real links, and request by request.

mod round_trips;
mod stream;

use std::{future::Future, net::SocketAddrV4, thread, time::Duration};

use enconform_interop::{REAL_LINKS, Rig, measure};
use enconform_link::{net::Network, record::Recorder};
use enconform_master::ethernetip::{Scanner, Timing};
use tokio::runtime::Builder;

fn main() {
    let (seconds, memory) = measure(&mut Rig::release().command("run all --out out"));
    println!(
        "all suites, built in: {seconds:.2} s and {memory:.0} MiB; the targets are 2 s and 64 MiB"
    );

    let rig = Rig::release().for_suite("ethernetip");
    let simulator = rig.simulator("--listen 0");
    let address: SocketAddrV4 = simulator.link.parse().expect("it says its address");
    round_trips::compare(&rig, address);
    stream::hold(address);

    // They spend their time waiting, so they can share it.
    thread::scope(|scope| {
        for (suite, simulator_flags, link_flag) in REAL_LINKS {
            scope.spawn(move || {
                let rig = Rig::release().for_suite(suite);
                let simulator = rig.simulator(simulator_flags);
                let run = format!("run {suite} {link_flag} {} --out out", simulator.link);
                let (seconds, _) = measure(&mut rig.command(&run));
                println!(
                    "{suite}, a default run with {link_flag}: {seconds:.0} s; the target is 120 s"
                );
            });
        }
    });
}

/// The scanner of a run, with its recorder on.
fn with_scanner<T, F: Future<Output = T>>(
    device: SocketAddrV4,
    work: impl FnOnce(Scanner, Recorder) -> F,
) -> T {
    let runtime = Builder::new_current_thread().enable_all().build().expect("a runtime");
    runtime.block_on(async {
        let (reply, quiet) = (Duration::from_secs(2), Duration::from_millis(250));
        let (timing, recorder) =
            (Timing { reply, quiet, pacing: Duration::ZERO }, Recorder::start());
        work(Scanner::new(Network::Real, device, recorder.clone(), timing), recorder).await
    })
}
