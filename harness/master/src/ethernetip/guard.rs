//! The last check before a request leaves: what it would do to the device.
//!
//! It reads the bytes themselves, so neither a mistaken case nor a script gets past it.

use enconform_link::LinkError;
use enconform_wire::{
    Hex,
    cip::{Attribute, ClassId, Object, Service},
    ethernetip::{
        Command, Envelope, FORWARD_CLOSE, FORWARD_OPEN, ForwardOpen, IoPacket, Item, ItemType,
        LARGE_FORWARD_OPEN, Logical, Message, Path, Request,
    },
};

use super::Consumer;
use crate::{Effects, Error};

/// AI25 user manual, 2.3.
pub const STORE_ATTRIBUTE: Service = Service(0x66);
pub const RESTORE_ATTRIBUTE: Service = Service(0x67);
pub const RESET_ATTRIBUTE: Service = Service(0x68);
pub const IDLE_TIMEOUT: Attribute = Object::TCP_IP.attribute(13);

/// AI25 user manual, 1.4.
const BOOTLOADER: u8 = 0x67;
const NO_BOOTLOADER: &str = "nothing is written to a bootloader";
/// Multiple_Service_Packet and Unconnected_Send, which could carry anything.
const WRAPPERS: [Service; 2] = [Service(0x0A), Service(0x52)];
/// An encoder stores a preset's offset without being told to (AI25 user manual, 2.2.25).
const PRESETS: [u8; 3] = [19, 109, 119];

#[derive(Debug, Clone, Default)]
pub(super) struct Guard {
    pub(super) permitted: Effects,
    pub(super) consumers: Vec<Consumer>,
    pub(super) nonvolatile_writes: u32,
    /// Whether the encoder has been told to change what it has stored.
    pub(super) storage_touched: bool,
}

/// The request that a device would find in `message`, be it one that does not check the items.
pub(super) fn request_in(message: &Message) -> Option<Request> {
    let start = match message.command {
        Command::SEND_RR_DATA | Command::SEND_UNIT_DATA => {
            2 * usize::from(message.command == Command::SEND_UNIT_DATA)
        }
        _ => return None,
    };
    let envelope = Envelope::parse(&message.data).ok();
    let item = envelope.as_ref().and_then(|it| it.items.get(1)).map(|item| &item.data[..]);
    let bytes = item.or(message.data.get(16 + 2 * start..))?.get(start..)?;
    let pathless =
        Request { service: Service(*bytes.first()?), path: Vec::new(), data: Vec::new() };
    Some(Request::parse(bytes).unwrap_or(pathless))
}

/// Those in every data item, for a device that looks for one by its type and not by its place.
fn requests_by_item_type(message: &Message) -> Vec<Request> {
    let carries = matches!(message.command, Command::SEND_RR_DATA | Command::SEND_UNIT_DATA);
    let envelope = Envelope::parse(&message.data).ok().filter(|_| carries);
    let request = |item: Item| match item.kind {
        ItemType::UNCONNECTED_DATA => Request::parse(&item.data).ok(),
        ItemType::CONNECTED_DATA => Request::parse(item.data.get(2..)?).ok(),
        _ => None,
    };
    envelope.into_iter().flat_map(|it| it.items).filter_map(request).collect()
}

fn names_bootloader(path: &Path) -> bool {
    path.values(Logical::Class).any(|class| class as u8 == BOOTLOADER)
}

impl Guard {
    /// Whichever way a device reads `message`, it must do no more than is permitted.
    pub(super) fn admit_message(&mut self, message: &Message) -> Result<(), Error> {
        for request in requests_by_item_type(message) {
            self.judge(&request)?;
        }
        request_in(message).map_or(Ok(()), |request| self.admit(&request))
    }

    fn judge(&self, request: &Request) -> Result<Effects, Error> {
        let frame = || Hex(&request.emit()).to_string();
        let effects = self
            .effects_of(request)
            .map_err(|why| LinkError::new(format!("{} was not sent: {why}", frame())))?;
        if !self.permitted.contains(effects) {
            return Err(Error::Forbidden { frame: frame(), effects: effects - self.permitted });
        }
        Ok(effects)
    }

    fn admit(&mut self, request: &Request) -> Result<(), Error> {
        let effects = self.judge(request)?;
        let is_preset =
            |it: Attribute| it.object == Object::POSITION_SENSOR && PRESETS.contains(&it.id.0);
        let presets = request.service == Service::SET && request.attribute().is_some_and(is_preset);
        self.nonvolatile_writes += u32::from(presets || effects.contains(Effects::FLASH));
        let object = Path::parse(&request.path).ok().and_then(|path| path.object());
        self.storage_touched |= effects.contains(Effects::FLASH)
            && object
                .is_some_and(|it| matches!(it.class, ClassId::POSITION_SENSOR | ClassId::IDENTITY));
        Ok(())
    }

    /// An error is for what no flag allows.
    fn effects_of(&self, request: &Request) -> Result<Effects, &'static str> {
        if matches!(request.service, Service::GET | Service::GET_ALL) {
            return Ok(Effects::empty());
        }
        let path = Path::parse(&request.path).unwrap_or_default();
        let object = path.object().ok_or("it may write, and its path names no object")?;
        if names_bootloader(&path) {
            return Err(NO_BOOTLOADER);
        }
        let parts = [Logical::Class, Logical::Instance, Logical::Attribute];
        if parts.into_iter().any(|part| path.values(part).count() > 1) {
            return Err("it may write, and its path can be read in two ways");
        }
        let factory_reset = Effects::SETTINGS | Effects::FLASH | Effects::RESET;
        Ok(match (request.service, object.class) {
            (Service::UNASSIGNED, _) | (FORWARD_CLOSE, ClassId::CONNECTION_MANAGER) => {
                Effects::empty()
            }
            (FORWARD_OPEN | LARGE_FORWARD_OPEN, ClassId::CONNECTION_MANAGER) => {
                self.effects_of_open(request)?
            }
            (service, _) if WRAPPERS.contains(&service) => return Err("it wraps other requests"),
            (_, ClassId::ASSEMBLY) => return Err("that assembly may be an output"),
            (Service::SET, ClassId::TCP_IP | ClassId::ETHERNET_LINK) => match path.attribute() {
                Some(IDLE_TIMEOUT) => Effects::SETTINGS | Effects::FLASH,
                _ => Effects::ADDRESS | Effects::FLASH,
            },
            (Service::SET, _)
            | (Service::RESTORE | RESTORE_ATTRIBUTE, ClassId::POSITION_SENSOR) => Effects::SETTINGS,
            (Service::SAVE | STORE_ATTRIBUTE, ClassId::POSITION_SENSOR) => Effects::FLASH,
            (Service::RESET | RESET_ATTRIBUTE, ClassId::POSITION_SENSOR) => factory_reset,
            (Service::RESET, ClassId::IDENTITY)
                if !matches!(request.data[..], [1 | 2 | 100..=199, ..]) =>
            {
                Effects::RESET
            }
            // Nobody can say what another service does, and a factory reset may take the address.
            _ => Effects::all(),
        })
    }

    fn effects_of_open(&self, request: &Request) -> Result<Effects, &'static str> {
        // A device may overlook a wrong path size, so the rest is read as if it were right.
        let size_at = if request.service == LARGE_FORWARD_OPEN { 39 } else { 35 };
        let mut data = request.data.clone();
        let Some(path_bytes) = data.len().checked_sub(size_at + 1) else {
            return Ok(Effects::empty());
        };
        data[size_at] = (path_bytes / 2) as u8;
        data.truncate(size_at + 1 + 2 * usize::from(data[size_at]));
        let open = ForwardOpen::parse(request.service, &data).map_err(|_| "it cannot be read")?;
        let Ok(path) = Path::parse(&open.path) else {
            let may_configure = open.path.iter().step_by(2).any(|&first| first == 0x80);
            return Ok(if may_configure { Effects::SETTINGS } else { Effects::empty() });
        };
        if names_bootloader(&path) {
            return Err(NO_BOOTLOADER);
        }
        let point = path.values(Logical::Point).next();
        let is_named = self.consumers.iter().any(|it| Some(it.point.into()) == point);
        if open.transport.class() < 2 && open.to_target.size > IoPacket::COUNT_SIZE && !is_named {
            return Err("it asks for outputs that the device file does not");
        }
        Ok(if path.data().is_some() { Effects::SETTINGS } else { Effects::empty() })
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    const OPEN: &str = "54 02 20 06 24 01 07 9B 00000000 01000010 0100 FFFF 00104345 00 000000";

    fn bytes(hex: &str) -> Vec<u8> {
        let digits = hex.replace(' ', "");
        let pairs = digits.as_bytes().chunks(2);
        pairs.map(|it| u8::from_str_radix(str::from_utf8(it).unwrap(), 16).unwrap()).collect()
    }

    fn admit(guard: &mut Guard, hex: &str) -> Result<(), Error> {
        let data = Envelope::unconnected(&bytes(hex), &[]).emit();
        guard.admit(&request_in(&Message::new(Command::SEND_RR_DATA, &data)).unwrap())
    }

    #[rstest]
    #[case("0E 03 20 67 24 01 30 01", "")]
    #[case("10 03 20 23 24 01 30 0C 01", "settings")]
    #[case("10 05 21 00 F5 00 25 00 01 00 30 05 00", "flash,address")]
    #[case("10 03 20 F5 24 01 30 0D 02 00", "settings,flash")]
    #[case("16 02 20 23 24 00", "flash")]
    #[case("66 03 20 23 24 01 30 0C", "flash")]
    #[case("05 02 20 01 24 01", "reset")]
    #[case("05 02 20 01 24 01 01", "settings,flash,address,reset")]
    #[case("05 02 20 23 24 00", "settings,flash,reset")]
    #[case(&format!("{OPEN} 10270000 0248 10270000 0648 01 04 2004 246E 2CC6 2C01"), "")]
    #[case(&format!("{OPEN} 10270000 0248 10270000 0648 01 04 2004 246E 2CC6 2C01 8001 0100"), "settings")]
    fn a_request_is_stopped_for_its_effects(#[case] hex: &str, #[case] effects: &str) {
        let stopped_for = match admit(&mut Guard::default(), hex) {
            Ok(()) => Effects::empty(),
            Err(Error::Forbidden { effects, .. }) => effects,
            Err(other) => panic!("{other}"),
        };
        assert_eq!(stopped_for.to_string(), effects);
    }

    #[rstest]
    #[case("10 03 20 67 24 01 30 01 00", "bootloader")]
    #[case("4B 03 21 00 67 01 24 01", "bootloader")]
    #[case("0A 02 20 02 24 01 00 00", "wraps")]
    #[case("10 03 20 04 24 96 30 03 FF", "output")]
    #[case("10 09 20 23", "no object")]
    #[case("10 05 20 23 24 01 20 F5 24 01 30 05 00", "two ways")]
    #[case(&format!("{OPEN} 10270000 F843 10270000 F843 A3 02 2067 2401"), "bootloader")]
    #[case(&format!("{OPEN} 10270000 0A48 10270000 0648 01 04 2004 246E 2C96 2C01"), "outputs")]
    fn no_flag_allows_these(#[case] hex: &str, #[case] why: &str) {
        let mut guard = Guard { permitted: Effects::all(), ..Guard::default() };
        assert!(admit(&mut guard, hex).unwrap_err().to_string().contains(why));
    }

    #[test]
    fn a_save_cannot_hide_behind_a_wrong_item_length() {
        let mut data = Envelope::unconnected(&bytes("16 02 20 23 24 00"), &[]).emit();
        data[14] += 1;
        let request = request_in(&Message::new(Command::SEND_RR_DATA, &data)).unwrap();
        assert!(matches!(Guard::default().admit(&request), Err(Error::Forbidden { .. })));
    }

    #[test]
    fn saves_and_presets_are_counted() {
        let mut guard = Guard { permitted: Effects::all(), ..Guard::default() };
        for hex in ["16 02 20 23 24 00", "10 03 20 23 24 01 30 0C 01", "10 03 20 23 24 01 30 13 00"]
        {
            admit(&mut guard, hex).unwrap();
        }
        assert_eq!(guard.nonvolatile_writes, 2);
    }
}
