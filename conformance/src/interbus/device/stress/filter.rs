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
