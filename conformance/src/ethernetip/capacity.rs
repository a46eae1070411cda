//! How many connections the AI25 has, and how fast they are.

use std::time::Duration;

use enconform_master::ethernetip::Connection;
use enconform_runner::{Draft, Outcome, Stop};
use enconform_wire::{cip::Attribute, ethernetip::ForwardOpen};

use super::{
    Case, Device,
    assemblies::LAYOUTS,
    class1::measure,
    class1_open::BAD_INTERVAL,
    clauses::manual,
    device::{Need, check_refusal, millis},
    forward_open::OUT_OF_CONNECTIONS,
    table::ai25,
};

const IO_CONNECTIONS: usize = 5;
const EXPLICIT_CONNECTIONS: u8 = 6;
const ALONE: Duration = millis(1);
const TOGETHER: Duration = millis(2);

pub(super) fn cases() -> Vec<Case> {
    vec![explicit(), five(), one_millisecond(), two_milliseconds(), beyond()]
}

fn io(name: &str) -> Draft<Device> {
    ai25(&format!("capacity/{name}"), &["3.3.1"]).needs(Need::InputOnly)
}

fn explicit() -> Case {
    ai25("capacity/six-explicit", &["3.3.2"])
        .requires("Six class 3 connections are served at once.")
        .needs(Need::Class3)
        .catches(&["five-explicit-connections"])
        .run(async |dut| {
            let (mut open_ones, mut socket) = (Vec::new(), 1);
            dut.dial_and_register(socket).await?;
            for number in 1..=EXPLICIT_CONNECTIONS {
                let open = dut.class3();
                let mut granted = dut.try_open(&open).await?;
                // A device may give each session only so many.
                if granted.is_err() && number > 1 && dut.dial_and_register(number).await.is_ok() {
                    socket = number;
                    granted = dut.try_open(&open).await?;
                }
                let refused =
                    |reply| Stop::fail(format!("reply to open number {number}"), "success", reply);
                open_ones.push((socket, granted.map_err(refused)?));
            }
            for (socket, connection) in open_ones {
                dut.dial(socket).await?;
                dut.get_connected(connection, 1, Attribute::VENDOR).await?;
            }
            Ok(())
        })
}

/// An open of the nth assembly, since a device may give each only so many connections.
fn nth(dut: &mut Device, index: usize, interval: Duration) -> Outcome<ForwardOpen> {
    dut.class1_between(dut.consumer(), Some(LAYOUTS[index].input()), interval)
}

async fn open_several(
    dut: &mut Device,
    count: usize,
    interval: Duration,
) -> Outcome<Vec<Connection>> {
    let mut connections = Vec::new();
    for index in 0..count {
        let open = nth(dut, index, interval)?;
        let refused = |reply| {
            Stop::fail(
                format!("reply to open number {} at {interval:?}", index + 1),
                "success",
                reply,
            )
        };
        connections.push(dut.try_open(&open).await?.map_err(refused)?);
    }
    Ok(connections)
}

fn five() -> Case {
    io("five-io")
        .requires("Five class 1 connections get their data at once.")
        .catches(&["four-io-connections"])
        .run(async |dut| {
            for connection in open_several(dut, IO_CONNECTIONS, dut.interval(millis(10))).await? {
                dut.next_input(connection).await?;
            }
            Ok(())
        })
}

/// Opens `count` connections at `interval`, and measures them all over the same second.
async fn expect_intervals(dut: &mut Device, count: usize, interval: Duration) -> Outcome {
    let connections = open_several(dut, count, interval).await?;
    measure(dut, &connections, interval, 1000 / interval.as_millis() as u32).await
}

fn one_millisecond() -> Case {
    io("1ms-alone")
        .requires("One class 1 connection gets its data each millisecond.")
        .clause(manual("1.3"))
        .timed()
        .catches(&["one-millisecond-refused", "one-millisecond-slow"])
        .run(async |dut| expect_intervals(dut, 1, ALONE).await)
}

fn two_milliseconds() -> Case {
    io("2ms-together")
        .requires("Five class 1 connections each get their data every two milliseconds.")
        .timed()
        .catches(&["several-connections-slow"])
        .run(async |dut| expect_intervals(dut, IO_CONNECTIONS, TOGETHER).await)
}

fn beyond() -> Case {
    io("beyond")
        .requires("A second connection at 1 ms is refused for its interval, and a sixth for want of room.")
        .advisory()
        .catches(&["more-connections"])
        .run(async |dut| {
            let usual = dut.interval(millis(10));
            let first = open_several(dut, 1, usual).await?[0];
            let fast = nth(dut, 1, ALONE)?;
            let refused = check_refusal(
                "a second connection at 1 ms",
                &dut.probe_open(&fast).await?,
                &BAD_INTERVAL,
            );
            dut.recommend(refused, "the manual does not say what becomes of it")?;
            dut.close(first).await?;

            open_several(dut, IO_CONNECTIONS, usual).await?;
            let sixth = nth(dut, IO_CONNECTIONS, usual)?;
            check_refusal("a sixth connection", &dut.probe_open(&sixth).await?, &OUT_OF_CONNECTIONS)
        })
}
