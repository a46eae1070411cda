//! Class 4's objects, read and written over PCP.

use std::fmt;

use enconform_master::Error;
use enconform_runner::{Outcome, Stop};
use enconform_wire::interbus::{Confirmation, PROFILE, PcpError, PcpRequest, PcpResult, Service};

use super::{Device, Setting, Values, life::Channel};

/// An index of table 19.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Object(pub(crate) u16);

impl Object {
    pub(crate) const ZERO: Self = Self(0x603E);
    pub(crate) const MALFUNCTION_CODE: Self = Self(0x603F);
    pub(crate) const CONTROL_WORD: Self = Self(0x6040);
    pub(crate) const STATUS_WORD: Self = Self(0x6041);
    pub(crate) const POSITION: Self = Self(0x6042);
    pub(crate) const POSITION_25: Self = Self(0x6043);
    pub(crate) const POSITION_28: Self = Self(0x6044);
    pub(crate) const STEP_NUMBER: Self = Self(0x6045);
    pub(crate) const ABSOLUTE_POSITION: Self = Self(0x6046);
    pub(crate) const CODING: Self = Self(0x6047);
    pub(crate) const TOTAL_OFFSET: Self = Self(0x604A);
    pub(crate) const RESOLUTION: Self = Self(0x604B);
    pub(crate) const LIMITS: Self = Self(0x604C);
    pub(crate) const STEPS_PER_REVOLUTION: Self = Self(0x604D);
    pub(crate) const ZERO_SHIFT: Self = Self(0x604E);
    pub(crate) const PRESET: Self = Self(0x604F);
    pub(crate) const OFFSET: Self = Self(0x6050);
    pub(crate) const TOTAL_STEPS: Self = Self(0x6051);
}

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "object {:04X}", self.0)
    }
}

/// The objects that hold settings, in the order in which they are written.
pub(super) const SETTINGS: [(Object, &[Setting]); 6] = [
    (Object::RESOLUTION, &[Setting::Steps, Setting::Revolutions]),
    (Object::CODING, &[Setting::Coding]),
    (Object::PRESET, &[Setting::Preset]),
    (Object::ZERO_SHIFT, &[Setting::ZeroShift]),
    (Object::OFFSET, &[Setting::Offset]),
    (Object::LIMITS, &[Setting::Minimum, Setting::Maximum]),
];

/// Those that `request` writes.
pub(super) fn settings_written_by(request: &PcpRequest) -> &'static [Setting] {
    let is_written =
        |object: Object| request.service == Service::WRITE && object.0 == request.index;
    let is_set_zero_shift = request.data.first().is_some_and(|bits| bits & 0x40 != 0);
    if is_written(Object::CONTROL_WORD) && is_set_zero_shift {
        return &[Setting::ZeroShift];
    }
    SETTINGS.into_iter().find(|&(object, _)| is_written(object)).map_or(&[], |(_, it)| it)
}

/// Big-endian, of up to four octets.
pub(crate) fn number(octets: &[u8], signed: bool) -> i64 {
    let is_negative = signed && octets.first().is_some_and(|&it| it >= 0x80);
    octets
        .iter()
        .take(4)
        .fold(-i64::from(is_negative), |value, &octet| value << 8 | i64::from(octet))
}

impl Device {
    /// Any service, as it is. It notes which settings a write disturbs.
    pub(crate) async fn service(&mut self, request: &PcpRequest) -> Outcome<Confirmation> {
        for &setting in settings_written_by(request) {
            self.unit_mut().disturb(setting, None);
            self.unit_mut().life.is_unanswered = true;
        }
        self.is_connected |= request.service == Service::INITIATE;
        let confirmation = self.pcp(request).await;
        self.channel = match (&confirmation, self.channel) {
            // The gateway confirms an Abort by itself.
            (_, channel) if request.service == Service::ABORT => channel,
            (Ok(_), _) => Channel::Answering,
            (Err(Error::Silent { .. }), Channel::Answering) => Channel::FallenSilent,
            (Err(_), channel) => channel,
        };
        let confirmation = confirmation?;
        self.is_connected &= request.service != Service::ABORT;
        Ok(confirmation)
    }

    /// Gives the data of the confirmation, or `None` if a connection is open already.
    pub(crate) async fn initiate(&mut self) -> Outcome<Option<Vec<u8>>> {
        let confirmation = self.service(&PcpRequest::new(Service::INITIATE, PROFILE)).await?;
        if confirmation.outcome == PcpResult::DONE {
            return Ok(Some(confirmation.data));
        }
        match self.can_read().await? {
            true => Ok(None),
            false => Err(Stop::fail("confirmation of Initiate", "positive", confirmation)),
        }
    }

    /// Whether a Read works as things are.
    pub(crate) async fn can_read(&mut self) -> Outcome<bool> {
        let read = self.service(&PcpRequest::new(Service::READ, Object::STATUS_WORD.0)).await?;
        Ok(read.outcome == PcpResult::DONE)
    }

    pub(crate) async fn disconnect(&mut self) -> Outcome {
        if self.is_connected {
            self.service(&PcpRequest::new(Service::ABORT, 0)).await?;
        }
        Ok(())
    }

    /// On a connection, which it opens if need be. Gives the data, or the encoder's refusal.
    pub(crate) async fn ask(&mut self, request: &PcpRequest) -> Outcome<Result<Vec<u8>, PcpError>> {
        if !self.is_connected {
            self.initiate().await?;
        }
        let confirmation = self.service(request).await?;
        match confirmation.outcome {
            PcpResult::DONE => Ok(Ok(confirmation.data)),
            PcpResult::REFUSED => Ok(Err(confirmation.error)),
            PcpResult::UNSUPPORTED if request.service == Service::GET_OD => {
                Err(Stop::skip("the gateway or the encoder has no Get_OD"))
            }
            _ => Err(Stop::fail(
                format!("confirmation of service {}", request.service),
                "positive or negative",
                confirmation,
            )),
        }
    }

    /// `None` if the encoder refuses.
    pub(crate) async fn try_read(&mut self, object: Object) -> Outcome<Option<Vec<u8>>> {
        Ok(self.ask(&PcpRequest::new(Service::READ, object.0)).await?.ok())
    }

    pub(crate) async fn read(&mut self, object: Object) -> Outcome<Vec<u8>> {
        let read = self.ask(&PcpRequest::new(Service::READ, object.0)).await?;
        read.map_err(|error| Stop::fail(format!("Read of {object}"), "its value", error))
    }

    /// Skips the case if the encoder lacks it.
    pub(crate) async fn read_optional(&mut self, object: Object) -> Outcome<Vec<u8>> {
        self.try_read(object)
            .await?
            .ok_or_else(|| Stop::skip(format!("the encoder lacks the optional {object}")))
    }

    pub(crate) async fn try_write(
        &mut self,
        object: Object,
        data: &[u8],
    ) -> Outcome<Result<(), PcpError>> {
        let request = PcpRequest { data: data.into(), ..PcpRequest::new(Service::WRITE, object.0) };
        Ok(self.ask(&request).await?.map(drop))
    }

    /// Those that can be read with a proper length, and whether the resolution has only 16 bits.
    pub(super) async fn read_objects(&mut self) -> Outcome<(Values, bool)> {
        let (mut values, mut is_narrow) = (Values::default(), false);
        for (object, settings) in SETTINGS {
            let Some(octets) = self.try_read(object).await? else { continue };
            is_narrow |= object == Object::RESOLUTION && octets.len() == 4;
            let width = width_of(object, is_narrow);
            if octets.len() == width * settings.len() {
                let numbers =
                    octets.chunks(width).map(|it| number(it, object != Object::RESOLUTION));
                values.0.extend(settings.iter().copied().zip(numbers));
            }
        }
        Ok((values, is_narrow))
    }

    /// An array goes as a whole, with the element that is not among `values` as it is.
    pub(super) async fn write_objects(&mut self, values: &Values) -> Outcome<Result<(), PcpError>> {
        values.iter().try_for_each(|(setting, _)| self.own(setting).map(drop))?;
        let is_narrow = self.unit().findings.as_ref().is_some_and(|it| it.is_narrow);
        for (object, settings) in SETTINGS
            .into_iter()
            .filter(|(_, settings)| settings.iter().any(|&it| values.get(it).is_some()))
        {
            let unit = self.unit();
            let value = |setting| {
                values
                    .get(setting)
                    .or(unit.in_force.get(setting))
                    .or(unit.own(setting))
                    .unwrap_or(0)
            };
            let numbers: Vec<i64> = settings.iter().copied().map(value).collect();
            let width = width_of(object, is_narrow);
            let octets: Vec<u8> = numbers
                .iter()
                .flat_map(|it| it.to_be_bytes().into_iter().skip(8 - width))
                .collect();
            if let Err(error) = self.try_write(object, &octets).await? {
                return Ok(Err(error));
            }
            self.unit_mut().pending.0.extend(settings.iter().copied().zip(numbers));
        }
        Ok(Ok(()))
    }
}

fn width_of(object: Object, is_narrow: bool) -> usize {
    match object {
        Object::CODING => 1,
        Object::RESOLUTION if is_narrow => 2,
        _ => 4,
    }
}
