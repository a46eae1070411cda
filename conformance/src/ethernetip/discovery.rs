//! ListIdentity, ListServices and ListInterfaces, over TCP and unicast UDP.

use std::net::Ipv4Addr;

use enconform_master::{Error, ethernetip::malformed};
use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, Object},
    ethernetip::{
        Command, ENCAPSULATION_PORT, EncapsulationStatus as Status, IdentityItem, Item, ItemType,
        Message, Named, ServicesItem,
    },
};

use super::{Case, Device, clauses::DISCOVERY, device::Need};
use crate::checks::check_bytes;

const STATE: Attribute = Object::IDENTITY.attribute(8);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Over {
    Tcp,
    Udp,
}

pub(super) fn cases() -> Vec<Case> {
    let in_both = ["list-identity-serial-differs", "list-identity-name-padded"];
    vec![
        identity(Over::Tcp, "tcp", &in_both),
        identity(Over::Udp, "udp", &["udp-list-identity-silent", "udp-list-identity-stale"]),
        address(),
        services(Over::Tcp, "tcp"),
        services(Over::Udp, "udp"),
        interfaces(),
        session_over_udp(),
        datagram_length(),
    ]
}

/// A datagram may be lost, so it is sent twice.
async fn ask_over_udp(dut: &mut Device, request: &Message) -> Outcome<Message> {
    let within = dut.timing.reply / 2;
    for _ in 0..2 {
        dut.send_datagram(&request.emit())?;
        if let Some(bytes) = dut.receive_datagram(within).await? {
            let reply = Message::parse(&bytes).map_err(|why| malformed("datagram", &why))?;
            Mismatch::check("command of the reply", request.command, reply.command)?;
            check_bytes("context in the reply", &request.context, &reply.context)?;
            return Ok(reply);
        }
    }
    let silence = Stop::from(Error::Silent {
        awaited: format!("reply to {} over UDP", request.command),
        within,
    });
    let may_be_forwarded = dut.device().port() != ENCAPSULATION_PORT && dut.udp_port_is_closed();
    Err(if may_be_forwarded {
        silence.excused("this port may be forwarded for TCP only")
    } else {
        silence
    })
}

/// The first item of its type in the reply to `command`. Newer devices add items of other types.
async fn list(dut: &mut Device, over: Over, command: Command, kind: ItemType) -> Outcome<Vec<u8>> {
    let reply = match over {
        Over::Tcp => {
            dut.dial(1).await?;
            let request = dut.message(command, &[]);
            let reply = dut.exchange(&request).await?;
            dut.hang_up();
            dut.dial(0).await?;
            reply
        }
        Over::Udp => {
            let request = Message { session: Default::default(), ..dut.message(command, &[]) };
            ask_over_udp(dut, &request).await?
        }
    };
    Mismatch::check(format!("status of {command}"), Status::SUCCESS, reply.status)?;
    let items = Item::parse_list(&reply.data).map_err(|why| malformed("items", &why))?;
    let item = items.into_iter().find(|item| item.kind == kind);
    item.map(|item| item.data).ok_or_else(|| Stop::fail(format!("item {kind}"), "one", "none"))
}

async fn list_identity(dut: &mut Device, over: Over) -> Outcome<IdentityItem> {
    let item = list(dut, over, Command::LIST_IDENTITY, ItemType::IDENTITY).await?;
    Ok(IdentityItem::parse(&item).map_err(|why| malformed("identity item", &why))?)
}

fn identity(over: Over, name: &str, catches: &[&str]) -> Case {
    Case::protocol(&format!("discovery/identity-{name}"))
        .requires(format!(
            "ListIdentity over {} agrees with the Identity object.",
            name.to_uppercase()
        ))
        .clause(DISCOVERY)
        .catches(catches)
        .run(async move |dut| {
            let item = list_identity(dut, over).await?;
            Mismatch::check("version in the identity item", 1, item.version)?;
            for (listed, id) in item.attributes().into_iter().zip(1..) {
                let attribute = Object::IDENTITY.attribute(id);
                let Some(read) = dut.try_get(attribute).await? else { continue };
                check_bytes(format!("{} in ListIdentity", Named(attribute)), &read, &listed)?;
            }
            if let Some(state) = dut.try_get(STATE).await? {
                let same = check_bytes("state in ListIdentity", &state, &[item.state]);
                dut.recommend(same, "the rule is unverified")?;
            }
            Ok(())
        })
}

fn address() -> Case {
    Case::protocol("discovery/address")
        .requires(
            "The socket address in ListIdentity is the device's own, most significant byte first.",
        )
        .clause(DISCOVERY)
        .catches(&["list-identity-port-swapped", "list-identity-address-reversed"])
        .run(async |dut| {
            let (listed, reached) = (list_identity(dut, Over::Tcp).await?.address, dut.device());
            let ports = [ENCAPSULATION_PORT, reached.port()];
            if !ports.contains(&listed.port()) {
                let mismatch = Mismatch::new("port in ListIdentity", reached.port(), listed.port());
                match ports.contains(&listed.port().swap_bytes()) {
                    true => return Err(Stop::from(mismatch).because("its bytes are swapped")),
                    false => dut.advise(mismatch, "the port may be forwarded"),
                }
            }
            check_own_address(dut, "address in ListIdentity", *listed.ip())
        })
}

/// Behind a router that translates addresses, a device has another one than that which we reach.
pub(super) fn check_own_address(dut: &mut Device, field: &str, told: Ipv4Addr) -> Outcome {
    let reached = *dut.device().ip();
    let checked = Mismatch::check(field, reached, told).map_err(Stop::from);
    if told.to_bits().swap_bytes() == reached.to_bits() {
        return checked.map_err(|stop| stop.because("its bytes are in the wrong order"));
    }
    dut.recommend(checked, "the address may be translated on the way")
}

fn services(over: Over, name: &str) -> Case {
    Case::protocol(&format!("discovery/services-{name}"))
        .requires(format!(
            "ListServices over {} offers CIP, and class 1 where there is that.",
            name.to_uppercase()
        ))
        .clause(DISCOVERY)
        .catches(&["list-services-no-tcp-flag", "list-services-short"])
        .run(async move |dut| {
            let item = list(dut, over, Command::LIST_SERVICES, ItemType::SERVICES).await?;
            let item =
                ServicesItem::parse(&item).map_err(|why| malformed("services item", &why))?;
            Mismatch::check("version in the services item", 1, item.version)?;
            let io = if dut.has(Need::Io) || dut.description.is_ai25() {
                ServicesItem::IO_OVER_UDP
            } else {
                0
            };
            let due = ServicesItem::CIP_OVER_TCP | io;
            if item.flags & due != due {
                return Err(Stop::fail(
                    "flags",
                    format!("at least {due:04X}"),
                    format!("{:04X}", item.flags),
                ));
            }
            let name =
                check_bytes("name of the service", &ServicesItem::COMMUNICATIONS, &item.name);
            dut.recommend(name, "scanners go by the item's type")
        })
}

fn interfaces() -> Case {
    Case::protocol("discovery/interfaces")
        .requires("ListInterfaces gives a list of items, which may be empty, or status 01.")
        .clause(DISCOVERY)
        .catches(&["list-interfaces-no-count"])
        .run(async |dut| {
            dut.dial(1).await?;
            let request = dut.message(Command::LIST_INTERFACES, &[]);
            let reply = dut.exchange(&request).await?;
            if reply.status != Status::BAD_COMMAND {
                Mismatch::check("status of ListInterfaces", Status::SUCCESS, reply.status)?;
                Item::parse_list(&reply.data).map_err(|why| malformed("items", &why))?;
            }
            Ok(())
        })
}

/// `bytes` get no successful reply, though a proper datagram does.
async fn expect_unserved_over_udp(dut: &mut Device, what: &str, bytes: &[u8]) -> Outcome {
    dut.send_datagram(bytes)?;
    let quiet = dut.timing.quiet;
    let reply = dut.receive_datagram(quiet).await?.and_then(|bytes| Message::parse(&bytes).ok());
    if reply.is_some_and(|reply| reply.status == Status::SUCCESS) {
        return Err(Stop::fail(format!("reply to {what}"), "none, or a refusal", "success"));
    }
    match list(dut, Over::Udp, Command::LIST_SERVICES, ItemType::SERVICES).await {
        Err(Stop::Fail(finding) | Stop::Warn(finding)) if finding.silence => {
            Err(Stop::skip("the device does not answer a proper datagram either"))
        }
        _ => Ok(()),
    }
}

fn session_over_udp() -> Case {
    Case::protocol("discovery/no-session-over-udp")
        .requires("RegisterSession is not served over UDP.")
        .clause(DISCOVERY)
        .advisory()
        .catches(&["sessions-over-udp"])
        .run(async |dut| {
            let request = Message::new(Command::REGISTER_SESSION, &Message::VERSION_1);
            expect_unserved_over_udp(dut, "RegisterSession over UDP", &request.emit()).await
        })
}

fn datagram_length() -> Case {
    Case::protocol("discovery/datagram-length")
        .requires("A datagram that is not exactly one message is not served.")
        .clause(DISCOVERY)
        .advisory()
        .catches(&["udp-length-ignored"])
        .run(async |dut| {
            let request = Message::new(Command::LIST_SERVICES, &[0; 4]).emit();
            expect_unserved_over_udp(
                dut,
                "a datagram that is cut short",
                &request[..Message::HEADER],
            )
            .await
        })
}
