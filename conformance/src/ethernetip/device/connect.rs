//! From an address to an identified device.

use std::{net::SocketAddrV4, time::Duration};

use enconform_link::{
    LinkError,
    net::{Host, Network},
};
use enconform_master::{
    Error,
    ethernetip::{Heard, Scanner, SocketId, Timing},
};
use enconform_runner::{Context, Dut, Effects, Outcome, Stop};
use enconform_wire::{
    cip::Attribute,
    ethernetip::{Command, ENCAPSULATION_PORT, EncapsulationStatus, Message},
};
use tokio::time::Instant;

use super::{Description, Device, IoState, Need, millis, presence::RESTART_LIMIT, survey::Survey};

/// No deadline for a reply is written anywhere.
const REPLY_LIMIT: Duration = Duration::from_secs(2);
const QUIET_WINDOW: Duration = Duration::from_millis(250);
/// The class 1 connections of a run that was killed time out within this, once they have had a
/// heartbeat. Before that it takes 10 s.
const USUAL_LAPSE: Duration = Duration::from_secs(3);
const LONGEST_LAPSE: Duration = Duration::from_secs(12);
const BYTES_QUOTED: usize = 24;

pub enum Route {
    Host(Host),
    Open(Network, SocketAddrV4),
}

pub struct Target {
    pub route: Route,
    /// `None` picks a built-in description that fits, if one does.
    pub description: Option<Description>,
}

pub(super) async fn connect(
    target: Target,
    context: Context,
    after_kill: bool,
) -> Result<Device, LinkError> {
    let (network, address) = match target.route {
        Route::Host(host) => (Network::Real, host.resolve(ENCAPSULATION_PORT).await?),
        Route::Open(network, address) => (network, address),
    };
    let ip = address.ip();
    if ip.is_broadcast() || ip.is_multicast() || ip.is_unspecified() {
        return Err(LinkError::new(format!("{ip} is not the address of one device")));
    }
    let description = target.description.unwrap_or_default();
    let promised = millis(description.limits.reply_ms.map_or(0, |it| it.get().into()));
    let timing = Timing {
        reply: context.slack(REPLY_LIMIT.max(2 * promised)),
        quiet: context.slack(QUIET_WINDOW.max(promised)),
        pacing: millis(description.limits.pacing_ms.unwrap_or(0).into()),
    };
    let mut device = Device {
        scanner: Scanner::new(network, address, context.recorder.clone(), timing),
        context,
        description,
        survey: Survey::default(),
        choice_of_description: String::new(),
        first_reading: None,
        effects: Effects::empty(),
        spinning: 0.0,
        failed_zeroings: 0,
        drops_unused_offset: false,
        aliases: Default::default(),
        watch: Default::default(),
    };
    let identifying = async {
        device.make_first_contact(after_kill).await?;
        device.take_survey().await?;
        device.make_sure_it_is_free(if after_kill { LONGEST_LAPSE } else { USUAL_LAPSE }).await
    };
    identifying.await.map_err(|stop| LinkError::new(stop.to_string()))?;
    device.start_over(Effects::empty());
    // Nobody knows how far the killed run got.
    *device.storage_touched() = after_kill;
    Ok(device)
}

impl Device {
    /// Any answer in this protocol will do, unless it says that the device has no room for us.
    async fn make_first_contact(&mut self, after_kill: bool) -> Outcome {
        let started = Instant::now();
        loop {
            let mut objection = None;
            for (command, data) in [
                (Command::REGISTER_SESSION, &Message::VERSION_1[..]),
                (Command::LIST_IDENTITY, &[]),
            ] {
                match self.greet(command, data).await {
                    Ok(None) => return Ok(()),
                    Ok(Some(what)) => objection = objection.or(Some(self.stranger(&what))),
                    Err(Error::Link(error)) => return Err(error.into()),
                    Err(unreachable) => {
                        let remedy =
                            "check the address and the port, the device's power and its cable";
                        objection = Some(LinkError::new(unreachable.to_string()).remedy(remedy));
                        break;
                    }
                }
            }
            // A killed run may have left the device in the middle of a restart.
            if !after_kill || started.elapsed() > self.context.slack(RESTART_LIMIT) {
                return objection.map_or(Ok(()), |error| Err(error.into()));
            }
            self.wait(millis(500)).await?;
        }
    }

    /// What came in place of an answer, if none did.
    async fn greet(&mut self, command: Command, data: &[u8]) -> Result<Option<String>, Error> {
        self.use_socket(SocketId(1)).await?;
        let greeting = self.message(command, data);
        self.send(&greeting).await?;
        let within = self.timing.reply;
        let heard = self.hear(within).await?;
        let unfinished = self.unfinished().to_vec();
        self.tidy().await;
        Ok(Some(match heard {
            Heard::Message(reply) if reply == greeting => "it sends our own bytes back".into(),
            Heard::Message(reply) if reply.command != command => quote(&reply.emit()),
            Heard::Message(reply) if reply.status == EncapsulationStatus::NO_MEMORY => {
                let cause = format!("the device at {} has no session free", self.device());
                Err(LinkError::new(cause).remedy("close the other programs that talk to it"))?
            }
            Heard::Message(_) => return Ok(None),
            _ if !unfinished.is_empty() => quote(&unfinished),
            Heard::Closed => "it closes the connection without a word".into(),
            Heard::Nothing => format!("it says nothing for {} ms", within.as_millis()),
        }))
    }

    fn stranger(&self, what_it_does: &str) -> LinkError {
        LinkError::new(format!("{} does not speak EtherNet/IP: {what_it_does}", self.device()))
            .remedy(format!(
                "check the address and the port; the usual one is {ENCAPSULATION_PORT}"
            ))
    }

    /// An encoder has no outputs to own, so a scanner that only reads it counts as its owner.
    async fn make_sure_it_is_free(&mut self, patience: Duration) -> Outcome {
        let started = Instant::now();
        let mut status = self.survey.number(Attribute::STATUS).unwrap_or(0) as u16;
        loop {
            let is_read = IoState::of(status) == IoState::Open && self.has(Need::Encoder);
            if status & 1 == 0 && !is_read {
                return Ok(());
            }
            if started.elapsed() > patience {
                let cause = format!(
                    "another scanner owns the device at {} (Identity status {status:04X})",
                    self.device()
                );
                let remedy = "stop that scanner, or inhibit its connection to the device";
                return Err(Stop::from(LinkError::new(cause).remedy(remedy)));
            }
            self.wait(millis(500)).await?;
            status = u16::from_le_bytes(self.get_sized(Attribute::STATUS).await?);
        }
    }
}

fn quote(bytes: &[u8]) -> String {
    format!("it says \"{}\"", bytes[..bytes.len().min(BYTES_QUOTED)].escape_ascii())
}
