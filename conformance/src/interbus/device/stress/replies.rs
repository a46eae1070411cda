//! Sends any word or PCP request, and holds what comes back to the form that it must have.

use std::collections::HashMap;

use enconform_runner::{Outcome, Stop, script::Reaction};
use enconform_stress::Symptom::{Hang, Malformed, Restart};
use enconform_wire::{
    Hex,
    interbus::{Confirmation, Control, Parameter, PcpRequest, PcpResult, Service, State, Status},
};
use tokio::time::{Instant, sleep};

use super::{
    super::{
        Device, Unit,
        script::{PCP, no_frame, request_in},
    },
    commands::Cause,
};
use crate::stress::bytes_of;

/// How often the inputs are read in the time that a word takes there and back.
const POLLS: u32 = 3;

#[derive(Default)]
pub(super) struct Conversation {
    /// That of the requests since replies were last taken.
    reaction: Option<Reaction>,
    has_put: bool,
    may_restart: bool,
    /// What each object and subindex has first read, or been described as.
    first: HashMap<(u16, u16, u8), Vec<u8>>,
}

impl Conversation {
    pub(super) fn start_over(&mut self) {
        *self = Self { first: std::mem::take(&mut self.first), ..Self::default() };
    }
}

pub(in super::super) async fn provoke(dut: &mut Device, words: &[u16]) -> Outcome {
    let (&channel, rest) = words.split_first().ok_or_else(no_frame)?;
    let octets = bytes_of(rest);
    dut.select_channel(channel)?;
    if !dut.watch.commands.contains_key(&dut.selected) {
        dut.observe().await?;
    }
    let sent = match channel {
        PCP => dut.provoke_service(&request_in(&octets).ok_or_else(no_frame)?).await,
        _ => {
            let word = u32::from_be_bytes(octets.try_into().map_err(|_| no_frame())?);
            dut.provoke_outputs(Control::parse(word, dut.layout())).await
        }
    };
    match sent {
        // It would overwrite a setting that could not be put back.
        Err(Stop::Skip(_)) => Ok(()),
        other => other,
    }
}

pub(in super::super) async fn take_any(dut: &mut Device) -> Outcome<Reaction> {
    let talk = &mut dut.watch.conversation;
    let Some(reaction) = talk.reaction.take() else { return Ok(Reaction::NONE) };
    if std::mem::take(&mut talk.has_put) {
        // A slow encoder would fall ever further behind, and seem to hang.
        let deadline = Instant::now() + dut.round_trip() + dut.unit().acknowledgements.slowest;
        while Instant::now() < deadline {
            dut.observe().await?;
            sleep(dut.round_trip() / POLLS).await;
        }
    }
    let status = dut.observe().await?;
    Ok(reaction.and((status.state as u8, status.number)))
}

impl Device {
    /// Reads the inputs of the selected encoder.
    pub(super) async fn observe(&mut self) -> Outcome<Status> {
        let inputs = self.inputs().await?;
        let mut status = Status::parse(inputs, self.layout());
        status.number *= u8::from(self.is_class_3());
        if status.state == State::Undefined {
            return Err(Malformed.fail("status bits 31 and 30", "00, 11 or 10", "01"));
        }
        let commands = self.watch.commands.entry(self.selected).or_default();
        commands.note_number(status);
        if !commands.explains(status.state, inputs == 0) && !self.watch.conversation.may_restart {
            self.units.iter_mut().for_each(Unit::disturb_all);
            let received = format!("zeros, and {} with no command for it", status.state);
            return Err(Restart.fail("inputs", "the states that were commanded", received));
        }
        Ok(status)
    }

    pub(super) async fn provoke_outputs(&mut self, control: Control) -> Outcome {
        self.vet_outputs(control)?;
        self.put(control).await?;
        let (is_class_3, delay, watch) = (self.is_class_3(), self.round_trip(), &mut self.watch);
        watch.commands.entry(self.selected).or_default().note_outputs(control, delay);
        let talk = &mut watch.conversation;
        talk.may_restart |= is_class_3 && control.number == Parameter::RESET.0;
        (talk.reaction, talk.has_put) = (Some(Reaction::NONE), true);
        if !is_class_3 && control != Control::IDLE {
            watch.ledger.note_change();
            watch.stirred = Some(Instant::now());
        }
        Ok(())
    }

    async fn provoke_service(&mut self, request: &PcpRequest) -> Outcome {
        self.vet_service(request).await?;
        let confirmation = self.service(request).await.map_err(|stop| Hang.shown_by(stop))?;
        let (watch, is_done) = (&mut self.watch, confirmation.outcome == PcpResult::DONE);
        if request.service == Service::WRITE {
            watch.ledger.note_write();
            let cause = Cause { parameterizes: true, enables: false };
            watch.commands.entry(self.selected).or_default().note(cause);
        }
        // An encoder may drop the values that wait for an enable when its connection ends.
        if matches!(request.service, Service::WRITE | Service::ABORT | Service::INITIATE) && is_done
        {
            watch.ledger.note_change();
        }
        if request.service == Service::WRITE && is_done {
            watch.stirred = Some(Instant::now());
        }
        let kind = (
            confirmation.outcome.0,
            confirmation.error.class,
            confirmation.error.code,
            confirmation.data.len(),
        );
        watch.conversation.reaction = Some(Reaction::NONE.and(kind));
        self.judge_confirmation(request, confirmation)
    }

    /// An object keeps its length and its description.
    pub(super) fn judge_confirmation(
        &mut self,
        request: &PcpRequest,
        confirmation: Confirmation,
    ) -> Outcome {
        let &PcpRequest { service, index, subindex, .. } = request;
        let (what, data) = (
            || format!("{} {index:04X}.{subindex}", service.name().unwrap_or_default()),
            confirmation.data,
        );
        match service {
            _ if confirmation.outcome != PcpResult::DONE => {}
            Service::WRITE if !data.is_empty() => {
                return Err(Malformed.fail(format!("data of {}", what()), "none", Hex(&data)));
            }
            Service::READ | Service::GET_OD => {
                let firsts = &mut self.watch.conversation.first;
                let whole = firsts
                    .get(&(service.0, index, 0))
                    .filter(|_| service == Service::READ)
                    .map(Vec::len);
                if let Some(whole) = whole.filter(|&it| data.len() > it) {
                    return Err(Malformed.fail(
                        format!("length of {}", what()),
                        format!("at most {whole}"),
                        data.len(),
                    ));
                }
                let first =
                    firsts.entry((service.0, index, subindex)).or_insert_with(|| data.clone());
                if first.len() != data.len() || service == Service::GET_OD && *first != data {
                    return Err(Malformed.fail(
                        format!("data of {}", what()),
                        format!("like {}", Hex(first)),
                        Hex(&data),
                    ));
                }
            }
            _ => {}
        }
        Ok(())
    }
}
