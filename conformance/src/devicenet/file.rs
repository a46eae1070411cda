//! The device against its EDS.

use enconform_master::devicenet::{RM7_BAUD_RATE, RM7_MAC_ID};
use enconform_runner::{Clause, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, ClassId, Object},
    devicenet::{Choice, Port, Reply, Request},
};

use super::{
    Case, Device,
    clauses::DATA_SHEET,
    device::{Io, Need, Setting, Trigger},
};
use crate::{
    claims::Identity,
    datasheet::{Answer, Assembly, CipDevice, Parameter, cases, draft},
    tally::Tally,
};

pub(super) fn cases() -> Vec<Case> {
    let on_parameters = |name| draft(name).needs(Need::Parameters);
    vec![
        cases::identity(draft("identity").needs(Need::Revision).catches(&["major-revision-wrong"])),
        cases::sizes(on_parameters("parameter-sizes").catches(&["revision-one-byte"])),
        cases::access(on_parameters("parameter-access").catches(&["identity-writable"])),
        cases::limits(on_parameters("parameter-limits").catches(&["direction-range-unchecked"])),
        connections(),
    ]
}

fn connections() -> Case {
    draft::<Device>("connections")
        .requires("Each I/O connection of the EDS can be allocated, and has one of its sizes.")
        .needs(Need::ListedIo)
        .catches(&["poll-size-wrong"])
        .run(async |dut| {
            dut.open().await?;
            let mut tally = Tally::default();
            for io in dut.description.io.clone() {
                let checked = check_connection(dut, &io).await;
                tally.add(&mut dut.context, format!("{:?}", io.trigger), checked)?;
            }
            cases::check_assemblies(dut, &mut tally).await?;
            tally.close(&mut dut.context)
        })
}

/// It gets no packet rate, so it never carries data.
async fn check_connection(dut: &mut Device, io: &Io) -> Outcome {
    let (name, instance, choices): (_, _, &[Choice]) = match io.trigger {
        Trigger::Poll => ("poll", 2, &[Choice::POLL]),
        Trigger::Strobe => ("strobe", 3, &[Choice::STROBE]),
        Trigger::ChangeOfState => {
            ("change of state", 4, &[Choice::COS, Choice::COS | Choice::NO_ACK])
        }
        Trigger::Cyclic => ("cyclic", 4, &[Choice::CYCLIC, Choice::CYCLIC | Choice::NO_ACK]),
    };
    for &choice in choices {
        let allocate = Request::allocate(choice, dut.mac());
        if let Reply::Success { .. } = dut.exchange(Port::Unconnected, &allocate).await? {
            let checked = check_sizes(dut, io, Object::new(ClassId::CONNECTION, instance)).await;
            dut.release(choice | Choice::EXPLICIT).await?;
            dut.open().await?;
            return checked.map_err(|stop| stop.because(name));
        }
    }
    Err(Stop::fail(format!("reply to an Allocate for {name}"), "success", "a refusal"))
}

async fn check_sizes(dut: &mut Device, io: &Io, connection: Object) -> Outcome {
    // The other connections consume only a strobe's bit, or an acknowledgement.
    let outputs = if io.trigger == Trigger::Poll { &io.output_sizes[..] } else { &[] };
    for (attribute, sizes) in
        [(connection.attribute(7), &io.input_sizes[..]), (connection.attribute(8), outputs)]
    {
        if !sizes.is_empty() {
            let size = dut.get_u16(attribute).await?;
            if !sizes.contains(&size) {
                return Err(Stop::fail(attribute, format!("one of {sizes:?}"), size));
            }
        }
    }
    Ok(())
}

fn answer(reply: Reply) -> Answer {
    match reply {
        Reply::Success { data, .. } => Ok(data),
        Reply::Refused(refusal) => Err(refusal.status),
    }
}

impl CipDevice for Device {
    const DATA_SHEET: Clause = DATA_SHEET;

    fn identity(&self) -> &Identity {
        &self.description.identity
    }

    fn parameters(&self) -> &[Parameter] {
        &self.description.parameters
    }

    fn assemblies(&self) -> &[Assembly] {
        &self.description.assemblies
    }

    fn objection_to_writing(&self, attribute: Attribute) -> Option<&'static str> {
        let is = |it: Attribute| (it.object.class, it.id) == (attribute.object.class, attribute.id);
        if is(RM7_BAUD_RATE) || is(RM7_MAC_ID) {
            return Some("it may be the address or the baud rate");
        }
        self.survey
            .map
            .filter(|map| is(map.attribute(Setting::Preset)))
            .map(|_| "it moves the zero")
    }

    fn may_lose_its_zero(&self) -> bool {
        self.has(Need::Encoder) && !self.has(Need::Settings)
    }

    async fn begin(&mut self) -> Outcome {
        self.open().await
    }

    async fn ask(&mut self, attribute: Attribute) -> Outcome<Option<Answer>> {
        // Not every body format has room for more.
        if attribute.object.class.0.max(attribute.object.instance.0) > u8::MAX.into() {
            return Ok(None);
        }
        Ok(Some(answer(self.request(&Request::get(attribute)).await?)))
    }

    async fn tell(&mut self, attribute: Attribute, value: &[u8]) -> Outcome<Answer> {
        Ok(answer(self.request(&Request::set(attribute, value)).await?))
    }
}
