//! The Ethernet Link objects, and the attributes of Device Level Ring.

use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{ClassId, Object},
    ethernetip::Named,
};

use super::{
    Case, Device,
    clauses::{NETWORK_OBJECTS, manual},
    device::Need,
    identity::expect_sizes,
    tcpip::{check_optional, class_revision},
};

/// Two ports and an internal one is the usual most.
const MOST_LINKS: u16 = 4;
const LINK_UP: u32 = 1;
/// The highest topology, and the highest status.
const DLR_RANGES: [(u8, u8); 2] = [(1, 1), (2, 4)];

pub(super) fn cases() -> Vec<Case> {
    vec![attributes(), up(), dlr()]
}

/// Instance 1 must be there.
async fn links(dut: &mut Device) -> Outcome<Vec<Object>> {
    let link = |instance| Object::new(ClassId::ETHERNET_LINK, instance);
    dut.get(link(1).attribute(2)).await?;
    let mut links = vec![link(1)];
    for next in (2..=MOST_LINKS).map(link) {
        if dut.try_get(next.attribute(2)).await?.is_none() {
            break;
        }
        links.push(next);
    }
    Ok(links)
}

fn attributes() -> Case {
    Case::protocol("link/attributes")
        .requires("Every Ethernet Link has a speed, flags and a MAC address of their sizes.")
        .clause(NETWORK_OBJECTS)
        .catches(&["link-speed-short", "mac-address-missing"])
        .run(async |dut| {
            let (links, revision) =
                (links(dut).await?, class_revision(dut, ClassId::ETHERNET_LINK).await?);
            for &link in &links {
                expect_sizes(dut, link, &[(1, 4), (2, 4), (3, 6)]).await?;
                check_optional(dut, link, 10, None, links.len() > 1).await?;
                check_optional(dut, link, 11, None, revision >= 4).await?;
            }
            Ok(())
        })
}

fn up() -> Case {
    Case::protocol("link/up")
        .requires("Since the device answers, one of its links says that it is up.")
        .clause(NETWORK_OBJECTS)
        .advisory()
        .catches(&["link-reported-down"])
        .run(async |dut| {
            let mut flags = 0;
            for link in links(dut).await? {
                flags |= u32::from_le_bytes(dut.get_sized(link.attribute(2)).await?);
            }
            Ok(Mismatch::check("bit 0 of any link's flags", LINK_UP, flags & LINK_UP)?)
        })
}

fn dlr() -> Case {
    Case::protocol("link/dlr")
        .requires(
            "A ring node has a topology, a status, a supervisor's address and its capabilities.",
        )
        .clause(NETWORK_OBJECTS)
        .clause(manual("5.6"))
        .needs(Need::Dlr)
        .catches(&["dlr-supervisor-short", "dlr-topology-invalid"])
        .run(async |dut| {
            if dut.description.objects.dlr.is_none()
                && dut.survey.value(Object::DLR.attribute(1)).is_none()
            {
                let missing = Stop::fail("the DLR object", "one", "none");
                return Err(
                    missing.excused("the manual promises DLR, and leaves it out of table 2")
                );
            }
            expect_sizes(dut, Object::DLR, &[(10, 10), (12, 4)]).await?;
            for (id, highest) in DLR_RANGES {
                let attribute = Object::DLR.attribute(id);
                match dut.get_sized(attribute).await? {
                    [value] if value > highest => {
                        return Err(Stop::fail(Named(attribute), format!("0 to {highest}"), value));
                    }
                    _ => {}
                }
            }
            Ok(())
        })
}
