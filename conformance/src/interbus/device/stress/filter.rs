//! Which bent frames may go out. It knows a few harmless ones, and keeps back all others.

use enconform_runner::Effects;
use enconform_wire::interbus::{Control, Layout, Parameter, Service};

use super::{
    super::script::{PCP, request_in},
    grammar::{MAX_DATA, READ_ONLY, Traffic},
};
use crate::stress::bytes_of;

impl Traffic {
    pub(super) fn judge(&self, frame: &[u16]) -> Option<Effects> {
        let (&channel, rest) = frame.split_first()?;
        let octets = bytes_of(rest);
        match (channel, <[u8; 4]>::try_from(&octets[..]).map(u32::from_be_bytes)) {
            (2, Ok(word)) if self.has_class_3 => {
                self.judge_word(Control::parse(word, Layout::CLASS_3), Parameter::OFFSET.0)
            }
            (3, Ok(word)) if !self.objects.is_empty() => {
                self.judge_word(Control::parse(word, Layout::CLASS_4), 0)
            }
            (PCP, _) if self.has_class_4 => self.judge_service(&octets),
            _ => None,
        }
    }

    /// `last_number` is the highest that is a setting.
    fn judge_word(&self, control: Control, last_number: u8) -> Option<Effects> {
        match control {
            Control::IDLE => Some(Effects::empty()),
            // Only beside a bare enable is the vendor's bit known to do no harm.
            Control { vendor: true, .. }
                if control != (Control { vendor: true, ..Control::ENABLE }) =>
            {
                None
            }
            Control { number, .. } if number <= last_number => Some(Effects::SETTINGS),
            Control { number, data: 0, .. }
                if last_number > 0 && self.unknown_numbers.contains(&number) =>
            {
                Some(Effects::SETTINGS)
            }
            Control { number, .. } if number == Parameter::RESET.0 => {
                Some(Effects::SETTINGS | Effects::RESET)
            }
            _ => None,
        }
    }

    fn judge_service(&self, octets: &[u8]) -> Option<Effects> {
        let request = request_in(octets).filter(|it| it.data.len() <= MAX_DATA)?;
        let known = self.objects.iter().map(|(object, _)| object).chain(&READ_ONLY);
        match request.service {
            Service::READ | Service::GET_OD | Service::INITIATE | Service::ABORT => {
                Some(Effects::empty())
            }
            Service::WRITE
                if !self.objects.is_empty()
                    && known.into_iter().any(|it| it.0 == request.index) =>
            {
                Some(Effects::SETTINGS)
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{super::super::Object, *};
    use crate::stress::audit::audit;

    fn operation(frame: &[u16]) -> Option<&'static str> {
        match *frame {
            [2 | 3, 0, 0, 0, 0] | [PCP, 0x81 | 0x88 | 0x8B | 0x8D, ..] => None,
            [2 | 3, 0xA0, 0, 0, 0] | [PCP, 0x82, 0x60, 0x3E | 0x3F | 0x41..=0x47 | 0x4B, ..] => {
                Some("write")
            }
            [2, first, ref data @ ..] => match (first >> 1 & 0x1F, data) {
                (0..=6, _) => Some("write"),
                (11 | 13, [0, 0, 0]) if first & 1 == 0 => Some("write"),
                (7, _) => Some("reset"),
                _ => Some("the vendor's"),
            },
            [3, first, ..] if first & 0x30 == 0 => Some("write"),
            _ => Some("the vendor's"),
        }
    }

    #[test]
    fn no_mutation_holds_a_forbidden_operation() {
        let traffic = Traffic {
            has_class_3: true,
            has_class_4: true,
            unknown_numbers: vec![11, 13],
            objects: vec![(Object::RESOLUTION, vec![0; 8]), (Object::CODING, vec![1])],
        };
        audit(traffic, operation, &["reset"]);
    }
}
