//! What attributes are called. EtherNet/IP's documents count them in decimal.

use crate::{
    Spell, Text,
    cip::{Attribute, ClassId},
    display_as_spelled,
    text::aside,
};

/// An attribute, shown with the name that it has in every adapter.
#[derive(Debug, Clone, Copy)]
pub struct Named(pub Attribute);

impl Named {
    fn name(self) -> Option<&'static str> {
        let Attribute { object, id } = self.0;
        Some(match (object.class, id.0) {
            _ if object.instance.0 == 0 => return self.0.name(),
            (ClassId::IDENTITY, 8) => "state",
            (ClassId::IDENTITY, _) => return self.0.name(),
            (ClassId::ASSEMBLY, 3) => "data",
            (ClassId::ASSEMBLY, 4) => "size",
            (ClassId::TCP_IP, 1) => "status",
            (ClassId::TCP_IP, 2) => "capability",
            (ClassId::TCP_IP, 3) => "control",
            (ClassId::TCP_IP, 4) => "link path",
            (ClassId::TCP_IP, 5) => "configuration",
            (ClassId::TCP_IP, 6) => "host name",
            (ClassId::TCP_IP, 8) => "multicast TTL",
            (ClassId::TCP_IP, 9) => "multicast groups",
            (ClassId::TCP_IP, 10) => "conflict detection",
            (ClassId::TCP_IP, 11) => "last conflict",
            (ClassId::TCP_IP, 13) => "idle timeout",
            (ClassId::ETHERNET_LINK, 1) => "speed",
            (ClassId::ETHERNET_LINK, 2) => "flags",
            (ClassId::ETHERNET_LINK, 3) => "MAC address",
            (ClassId::ETHERNET_LINK, 10) => "label",
            (ClassId::ETHERNET_LINK, 11) => "capability",
            (ClassId::DLR, 1) => "topology",
            (ClassId::DLR, 2) => "status",
            (ClassId::DLR, 10) => "supervisor",
            (ClassId::DLR, 12) => "capability",
            _ => return None,
        })
    }

    /// Whether the value differs from unit to unit, with the network, or from moment to moment.
    pub(super) fn is_live(self) -> bool {
        let Attribute { object, id } = self.0;
        object.instance.0 != 0
            && matches!(
                (object.class, id.0),
                (ClassId::IDENTITY, 6)
                    | (ClassId::ASSEMBLY, 3)
                    | (ClassId::TCP_IP, 5 | 6 | 9 | 11)
                    | (ClassId::ETHERNET_LINK, 1..=3)
                    | (ClassId::DLR, 1 | 2 | 10)
            )
    }
}

impl Spell for Named {
    fn spell(&self, text: &mut Text) {
        text.push((self.0.object, " attribute ", self.0.id.0, aside(self.name())));
    }
}

display_as_spelled!(Named);
