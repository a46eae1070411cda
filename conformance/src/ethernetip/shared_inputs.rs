//! Inputs with several consumers: multicast, and connections that only listen.

use enconform_master::ethernetip::Connection;
use enconform_runner::{Draft, Outcome, Stop};
use enconform_wire::ethernetip::{
    ConnectionType, ExtendedStatus as Extended, ForwardOpen, ItemType,
};

use super::{
    Case, Device,
    class1::measure,
    clauses::SHARED_INPUTS,
    device::{Need, check_refusal},
    forward_open::OUT_OF_CONNECTIONS,
};

pub(super) fn cases() -> Vec<Case> {
    vec![group(), two_consumers(), clash(), alone(), listens(), ends_with_producer()]
}

fn multicast(name: &str) -> Draft<Device> {
    Case::protocol(&format!("multicast/{name}")).clause(SHARED_INPUTS).needs(Need::Multicast)
}

fn listen_only(name: &str) -> Draft<Device> {
    Case::protocol(&format!("listen-only/{name}")).clause(SHARED_INPUTS).needs(Need::ListenOnly)
}

fn of_kind(mut open: ForwardOpen, kind: ConnectionType) -> ForwardOpen {
    open.to_originator.kind = kind;
    open
}

/// Where the device has no multicast and claims none, this ends the case.
async fn open_multicast(dut: &mut Device) -> Outcome<Connection> {
    let open = of_kind(dut.class1()?, ConnectionType::Multicast);
    let connection = dut.try_open(&open).await?.map_err(|refusal| {
        match dut.description.connections.multicast {
            Some(_) => Stop::fail("reply to a Forward_Open for multicast", "success", refusal),
            None => Stop::skip(format!(
                "the device has no multicast ({refusal}): `multicast = true` under [connections] demands it"
            )),
        }
    })?;
    check_group(dut, connection).map(|()| connection)
}

fn check_group(dut: &Device, connection: Connection) -> Outcome {
    match dut.grant(connection)?.address(ItemType::TO_ORIGINATOR_ADDRESS)? {
        Some(group) if group.ip().is_multicast() => Ok(()),
        other => Err(Stop::fail(
            "item 8001 of the reply",
            "a multicast group",
            other.map_or("none".into(), |it| it.to_string()),
        )),
    }
}

fn group() -> Case {
    multicast("group")
        .requires(
            "The reply names a multicast group, and data comes there at the promised interval.",
        )
        .timed()
        .catches(&["multicast-group-missing"])
        .run(async |dut| {
            let (connection, asked) =
                (open_multicast(dut).await?, dut.class1()?.to_originator.interval);
            measure(dut, &[connection], asked, 100).await
        })
}

pub(super) async fn open_another(dut: &mut Device, open: &ForwardOpen) -> Outcome<Connection> {
    dut.try_open(open).await?.map_err(|refusal| {
        match check_refusal("", &refusal, &OUT_OF_CONNECTIONS) {
            Ok(()) => Stop::skip("the device has room for one connection only"),
            Err(_) => Stop::fail("reply to the second consumer", "success", refusal),
        }
    })
}

fn two_consumers() -> Case {
    multicast("two-consumers")
        .requires("A multicast goes on until the last of its consumers has closed.")
        .needs(Need::InputOnly)
        .catches(&["multicast-ends-with-first", "multicast-never-ends"])
        .run(async |dut| {
            let first = open_multicast(dut).await?;
            let another = of_kind(dut.class1()?, ConnectionType::Multicast);
            let second = open_another(dut, &another).await?;
            dut.next_input(second).await?;
            dut.close(first).await?;
            dut.next_input(second)
                .await
                .map_err(|stop| stop.because("after the first consumer closed"))?;
            dut.close(second).await?;
            dut.prove_stopped(second, "after the last consumer closed").await
        })
}

fn clash() -> Case {
    multicast("other-interval")
        .requires(
            "A second consumer that wants another interval is served, or gets 01/0801 or 01/0112.",
        )
        .needs(Need::InputOnly)
        .advisory()
        .catches(&["multicast-clash-odd-code"])
        .run(async |dut| {
            open_multicast(dut).await?;
            let slower = 3 * dut.class1()?.to_originator.interval;
            let another = of_kind(dut.class1_every(slower)?, ConnectionType::Multicast);
            match dut.try_open(&another).await? {
                Ok(second) => dut.next_input(second).await.map(drop),
                Err(refusal) => check_refusal(
                    "another interval",
                    &refusal,
                    &[Extended::INCOMPATIBLE_MULTICAST_RPI, Extended::RPI_UNACCEPTABLE],
                ),
            }
        })
}

/// Opens a connection to listen to, by multicast where the device has that, and says which it is.
async fn open_producer(dut: &mut Device) -> Outcome<(Connection, ConnectionType)> {
    if dut.has(Need::Multicast) {
        let open = of_kind(dut.class1()?, ConnectionType::Multicast);
        // A multicast that is granted without a group is another case's finding.
        match dut.try_open(&open).await? {
            Ok(granted) if check_group(dut, granted).is_ok() => {
                return Ok((granted, ConnectionType::Multicast));
            }
            Ok(granted) => dut.close(granted).await?,
            Err(_) => {}
        }
    }
    let open = dut.class1()?;
    Ok((dut.open(&open).await?, ConnectionType::PointToPoint))
}

/// A connection to listen to, and one that listens.
async fn open_pair(dut: &mut Device) -> Outcome<(Connection, Connection, ConnectionType)> {
    let (producer, kind) = open_producer(dut).await?;
    let listener = of_kind(dut.listener()?, kind);
    match open_another(dut, &listener).await {
        Err(stop) if kind == ConnectionType::PointToPoint => {
            Err(stop.excused("listening may need multicast"))
        }
        listener => Ok((producer, listener?, kind)),
    }
}

fn alone() -> Case {
    listen_only("alone")
        .requires("A listen-only open with nothing to listen to gets 01/0119.")
        .catches(&["listen-only-alone-accepted"])
        .run(async |dut| {
            let (producer, listener, kind) = open_pair(dut).await?;
            dut.close(listener).await?;
            dut.close(producer).await?;
            let lone = of_kind(dut.listener()?, kind);
            check_refusal(
                "a lone listener",
                &dut.probe_open(&lone).await?,
                &[Extended::NOTHING_TO_LISTEN_TO],
            )
        })
}

fn listens() -> Case {
    listen_only("listens")
        .requires("Beside another connection a listener gets data, and its close leaves the other running.")
        .catches(&["listen-only-silent"])
        .run(async |dut| {
            let (producer, listener, _) = open_pair(dut).await?;
            dut.next_input(listener).await?;
            dut.close(listener).await?;
            dut.next_input(producer)
                .await
                .map(drop)
                .map_err(|stop| stop.because("after the listener closed"))
        })
}

fn ends_with_producer() -> Case {
    listen_only("ends-with-producer")
        .requires("A listener gets no more data once the last other connection has closed.")
        .advisory()
        .catches(&["listener-outlives-owner"])
        .run(async |dut| {
            let (producer, listener, _) = open_pair(dut).await?;
            dut.next_input(listener).await?;
            dut.close(producer).await?;
            dut.prove_stopped(listener, "with only a listener left").await
        })
}
