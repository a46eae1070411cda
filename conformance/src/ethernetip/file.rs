//! The device against its EDS.

use std::time::Duration;

use enconform_master::ethernetip::Connection;
use enconform_runner::{Clause, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, Object},
    ethernetip::{ConnectionType, ExtendedStatus, ForwardOpen, Logical, Reply, Request},
};

use super::{
    Case, Device,
    clauses::DATA_SHEET,
    device::{Input, Listed, Need, edit_path},
};
use crate::{
    claims::Identity,
    datasheet::{Answer, Assembly, CipDevice, Parameter, cases, draft},
    tally::Tally,
};

const USUAL_INTERVAL: Duration = Duration::from_millis(20);
/// The AI25's 64-bit and scaled presets.
const AI25_PRESETS: [u8; 2] = [109, 119];

pub(super) fn cases() -> Vec<Case> {
    let on_parameters = |name| draft(name).needs(Need::Parameters);
    vec![
        cases::identity(draft("identity").needs(Need::Revision).catches(&["major-revision-wrong"])),
        cases::sizes(on_parameters("parameter-sizes").catches(&["revision-one-byte"])),
        cases::access(
            on_parameters("parameter-access").catches(&["identity-writable", "setpoint-read-only"]),
        ),
        cases::limits(
            on_parameters("parameter-limits")
                .catches(&["direction-unchecked", "calculation-unchecked"]),
        ),
        assemblies(),
        connections(),
    ]
}

fn assemblies() -> Case {
    draft::<Device>("assemblies")
        .requires("Each assembly of the EDS that can be read has its size.")
        .needs(Need::ListedAssemblies)
        .catches(&["assembly-102-padded"])
        .run(async |dut| {
            let mut tally = Tally::default();
            cases::check_assemblies(dut, &mut tally).await?;
            tally.close(&mut dut.context)
        })
}

fn connections() -> Case {
    draft::<Device>("connections")
        .requires("Each connection of the EDS opens, with its points and sizes.")
        .needs(Need::ListedIo)
        .catches(&["assembly-102-padded"])
        .run(async |dut| {
            let mut tally = Tally::default();
            for listed in dut.description.listed.clone() {
                let checked = match listed.listen_only {
                    true => check_listener(dut, &listed).await,
                    false => check_producer(dut, &listed).await,
                };
                tally.add(&mut dut.context, format!("{:?}", listed.name), checked)?;
            }
            tally.close(&mut dut.context)
        })
}

fn request(
    dut: &mut Device,
    listed: &Listed,
    unicast: bool,
    interval: Duration,
) -> Outcome<ForwardOpen> {
    let input = Input { instance: listed.input, size: listed.input_size };
    let mut open = dut.class1_between(Some(listed.consumer()), Some(input), interval)?;
    edit_path(&mut open, |path| {
        let own = listed.configuration.map(|it| Logical::Instance.of(it));
        path.0.splice(1..path.0.len() - 2, own);
    });
    if !unicast {
        open.to_originator.kind = ConnectionType::Multicast;
    }
    Ok(open)
}

fn interval(dut: &Device, listed: &Listed) -> Duration {
    let stated = listed.interval_us.map(|it| Duration::from_micros(it.get().into()));
    dut.interval(USUAL_INTERVAL).max(stated.unwrap_or_default())
}

async fn open(dut: &mut Device, listed: &Listed, request: &ForwardOpen) -> Outcome<Connection> {
    dut.try_open(request).await?.map_err(|refusal| {
        let field = format!("reply to a Forward_Open for {:?}", listed.name);
        // No configuration moves a point, or changes an assembly whose size is fixed.
        let is_fixed = dut.assemblies().iter().any(|it| it.instance == listed.input);
        let is_beyond_configuration = match refusal.extended_status() {
            Some(ExtendedStatus::BAD_CONSUMING_PATH | ExtendedStatus::BAD_PRODUCING_PATH) => true,
            Some(ExtendedStatus::BAD_SIZE_TO_ORIGINATOR) => is_fixed,
            _ => false,
        };
        let refused = Stop::fail(field, "success", refusal);
        match listed.has_configuration_data && !is_beyond_configuration {
            true => refused.excused("it may need its configuration data, which is not sent"),
            false => refused,
        }
    })
}

fn check_may_open(dut: &Device, listed: &Listed) -> Outcome {
    if let Some(objection) = dut.objection_to_opening(listed) {
        return Err(Stop::skip(objection));
    }
    if listed.unicast { Ok(()) } else { may_multicast(dut) }
}

fn may_multicast(dut: &Device) -> Outcome {
    match dut.description.connections.multicast {
        Some(false) => Err(Stop::skip("the device file says `multicast = false`")),
        _ => Ok(()),
    }
}

async fn check_producer(dut: &mut Device, listed: &Listed) -> Outcome {
    check_may_open(dut, listed)?;
    let interval = interval(dut, listed);
    let request = request(dut, listed, listed.unicast, interval)?;
    let connection = open(dut, listed, &request).await?;
    let mut size = usize::from(listed.input_size);
    // Whether multicast reaches this host is the network's matter.
    if listed.unicast && interval <= dut.timing.reply {
        let within = dut.timing.reply + interval;
        let productions = dut.await_productions(connection, 1, within).await?;
        size = productions.first().map_or(0, |it| it.packet.data.len());
    }
    dut.close(connection).await?;
    Ok(Mismatch::check(
        format!("bytes that {:?} carries", listed.name),
        listed.input_size.into(),
        size,
    )?)
}

/// It can only join a connection that produces the same input.
async fn check_listener(dut: &mut Device, listed: &Listed) -> Outcome {
    check_may_open(dut, listed)?;
    may_multicast(dut)?;
    let feeds = |it: &&Listed| {
        !it.listen_only
            && (it.input, it.input_size) == (listed.input, listed.input_size)
            && dut.objection_to_opening(it).is_none()
    };
    let producer = dut.description.listed.iter().find(feeds).cloned();
    let producer =
        producer.ok_or_else(|| Stop::skip("only a connection with outputs could feed it"))?;
    let interval = interval(dut, listed).max(interval(dut, &producer));
    let feeding = request(dut, &producer, false, interval)?;
    let fed = dut.try_open(&feeding).await?.map_err(|refusal| {
        Stop::skip(format!("the multicast that it would listen to gets {refusal}"))
    })?;
    let listening = request(dut, listed, false, interval)?;
    let opened = open(dut, listed, &listening).await;
    if let Ok(connection) = opened {
        dut.close(connection).await?;
    }
    dut.close(fed).await?;
    opened.map(drop)
}

fn answer(reply: Reply) -> Answer {
    if reply.is_success() { Ok(reply.data) } else { Err(reply.status) }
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
        let is_preset =
            attribute.object == Object::POSITION_SENSOR && AI25_PRESETS.contains(&attribute.id.0);
        (is_preset && self.description.is_ai25()).then_some("it moves the zero")
    }

    fn may_lose_its_zero(&self) -> bool {
        self.has(Need::Encoder) && !self.has(Need::Zero)
    }

    async fn begin(&mut self) -> Outcome {
        Ok(())
    }

    async fn ask(&mut self, attribute: Attribute) -> Outcome<Option<Answer>> {
        Ok(Some(answer(self.request(&Request::get(attribute)).await?)))
    }

    async fn tell(&mut self, attribute: Attribute, value: &[u8]) -> Outcome<Answer> {
        Ok(answer(self.request(&Request::set(attribute, value)).await?))
    }
}
