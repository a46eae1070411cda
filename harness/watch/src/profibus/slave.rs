//! One slave's start-up, diagnosis and data exchange.

use enconform_wire::{
    Hex,
    profibus::{
        Address, Diagnosis, Frame, FrameCount, Function, Parameters, Requests, Sap, Sizes, Station,
        profile::{EncoderDiagnosis, Module},
    },
};

use super::rules::*;
use crate::rule::{Breach, Judgement, ensure, ensure_same, ensure_size};

/// How far a start-up has been seen to get.
#[derive(Default)]
enum Phase {
    #[default]
    Unknown,
    /// Its diagnosis has asked for parameters.
    Waiting {
        is_configured: bool,
    },
    Parameterised(Start),
    Configured(Start, Vec<u8>),
    /// As its diagnosis has confirmed.
    Running(Start, Vec<u8>),
}

#[derive(Clone, Copy)]
struct Start {
    master: Address,
    ident: u16,
    has_watchdog: bool,
}

#[derive(Default)]
pub(super) struct Slave {
    phase: Phase,
    /// Since it last waited for parameters, there has been a pause in which exchanges may have been lost.
    may_be_stale: bool,
    ident: Option<u16>,
    /// The sender and the frame count bit of the latest request.
    count: Option<(Address, bool)>,
    stored_reply: Option<Vec<u8>>,
    has_encoder_module: bool,
    has_encoder_diagnosis: bool,
}

impl Slave {
    /// Only for showing its data: no octet on the bus says that it is one.
    pub(super) fn is_encoder(&self) -> bool {
        self.has_encoder_module && self.has_encoder_diagnosis
    }

    /// Takes a request, and says whether its frame count may make it a retry.
    pub(super) fn hear(&mut self, request: &Frame, follows_pause: bool) -> bool {
        self.may_be_stale |= follows_pause;
        let (before, count) = (self.count, request.control.count());
        let is_srd =
            matches!(request.control.function(), Some(Function::SRD_LOW | Function::SRD_HIGH));
        self.count = match count {
            FrameCount::First if is_srd => Some((request.from, true)),
            FrameCount::Bit(bit) if is_srd => Some((request.from, bit)),
            FrameCount::Untracked if !is_srd => before,
            // Slaves differ in what these do to their count.
            _ => None,
        };
        let is_counted = matches!(count, FrameCount::Bit(_));
        let is_repeated = is_counted && before.is_some() && self.count == before;
        if !is_repeated || follows_pause {
            self.stored_reply = None;
        }
        let is_retry = is_repeated || is_counted && (before.is_none() || !is_srd);
        let phase = std::mem::take(&mut self.phase);
        self.phase = match (request.dsap, phase) {
            (Some(Sap::SET_PRM | Sap::CHK_CFG), _) if is_retry => Phase::Unknown,
            (Some(Sap::SET_PRM), Phase::Waiting { .. }) => parameterised(request),
            (Some(Sap::CHK_CFG), Phase::Waiting { .. }) => Phase::Waiting { is_configured: true },
            (Some(Sap::CHK_CFG), Phase::Parameterised(start)) if start.master == request.from => {
                self.has_encoder_module = Module::parse(&request.data).is_some();
                Phase::Configured(start, request.data.clone())
            }
            (Some(Sap::SET_PRM | Sap::CHK_CFG | Sap::SET_SLAVE_ADD), _) => Phase::Unknown,
            (_, phase) => phase,
        };
        is_retry
    }

    /// To a listener, two lost frames look like a retry.
    pub(super) fn judge_retry(&self, octets: &[u8], has_every_request: bool) -> Judgement {
        let is_same =
            !has_every_request || self.stored_reply.as_ref().is_none_or(|it| it == octets);
        ensure!(is_same, RETRY, "a request with the same frame count bit got another reply");
        Ok(())
    }

    /// `reply` is `None` for a short acknowledge.
    pub(super) fn judge(
        &mut self,
        request: &Frame,
        reply: Option<&Frame>,
        octets: &[u8],
    ) -> Judgement {
        let is_counted = self.count.is_some() && request.control.count() != FrameCount::Untracked;
        self.stored_reply = is_counted.then(|| octets.into());
        let Some(data) = reply.map(|it| &it.data[..]).filter(|it| !it.is_empty()) else {
            return Ok(());
        };
        if request.dsap == Some(Sap::SLAVE_DIAG) {
            return self.judge_diagnosis(data);
        }
        self.judge_data(request, data).map_err(|it| it.doubted_if(self.may_be_stale))
    }

    fn judge_data(&self, request: &Frame, data: &[u8]) -> Judgement {
        match (request.dsap, &self.phase) {
            (Some(Sap::SET_PRM | Sap::CHK_CFG), _) => {
                Err(Breach::new(SEQUENCE, "expected an acknowledge, received data"))
            }
            (None, Phase::Waiting { .. }) => {
                Err(Breach::new(BEFORE_PARAMETERS, "it gave inputs while waiting for parameters"))
            }
            (None, Phase::Parameterised(_)) => {
                Err(Breach::new(BEFORE_CONFIGURATION, "it gave inputs before it was configured"))
            }
            (None, Phase::Running(start, _)) if start.master != request.from => {
                let message = format!("it gave inputs to another master than {}", start.master);
                Err(Breach::new(FOREIGN_EXCHANGE, message))
            }
            (None | Some(Sap::RD_INP), Phase::Running(_, identifiers)) => {
                let rule = if request.dsap.is_none() { INPUTS } else { READ_INPUTS };
                Sizes::of(identifiers)
                    .map_or(Ok(()), |it| ensure_size(rule, "the inputs", it.inputs, data))
            }
            (Some(Sap::GET_CFG), Phase::Running(_, identifiers)) => {
                let (expected, received) = (Hex(identifiers), Hex(data));
                ensure!(identifiers == data, GET_CFG, "expected {expected}, received {received}");
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn judge_diagnosis(&mut self, data: &[u8]) -> Judgement {
        let diagnosis = Diagnosis::parse(data)
            .map_err(|error| Breach::new(BLOCKS, format!("the diagnosis is malformed: {error}")))?;
        let lengths = [EncoderDiagnosis::CLASS_1_LENGTH, EncoderDiagnosis::CLASS_2_LENGTH];
        let block =
            diagnosis.extended.first().map(|&header| Diagnosis::STANDARD + usize::from(header));
        self.has_encoder_diagnosis |=
            block == Some(data.len()) && (data.len() == lengths[0] || data.len() >= lengths[1]);
        let progress = self.follow(&diagnosis).map_err(|it| it.doubted_if(self.may_be_stale));
        let earlier = self.ident.replace(diagnosis.ident);
        judge_status(&diagnosis).map_err(Breach::firm).and(progress)?;
        if let Some(earlier) = earlier.filter(|&it| it != diagnosis.ident) {
            // A slave that was swapped for another starts by asking for parameters.
            let message =
                format!("ident number: expected {earlier:04X}, received {:04X}", diagnosis.ident);
            return Err(Breach::new(IDENT, message).doubted_if(!diagnosis.is_running()));
        }
        let left = diagnosis.blocks().1.len();
        // A slave may cut its last block short if it says that there was more.
        if left > 0 && diagnosis.overflow == 0 {
            let breach = Breach::new(BLOCKS, format!("{left} octets are in no block"));
            return Err(breach.doubted_if(left < diagnosis.extended.len()));
        }
        Ok(())
    }

    fn follow(&mut self, diagnosis: &Diagnosis) -> Judgement {
        let phase = std::mem::take(&mut self.phase);
        if !diagnosis.is_running() {
            let asks = diagnosis.station.contains(Station::PRM_REQ);
            let has_fault = diagnosis.station.intersects(Station::FAULTS);
            self.phase = match phase {
                // It may not have looked at its parameters yet.
                Phase::Parameterised(_) | Phase::Configured(..) if !has_fault => phase,
                Phase::Parameterised(_) | Phase::Configured(..) => Phase::Unknown,
                _ if asks && diagnosis.master == Diagnosis::NO_MASTER => {
                    self.may_be_stale = false;
                    Phase::Waiting { is_configured: false }
                }
                _ => Phase::Unknown,
            };
            return Ok(());
        }
        match phase {
            Phase::Waiting { is_configured: true } => {
                Err(Breach::new(CONFIGURATION_FIRST, "it runs after a configuration alone"))
            }
            Phase::Configured(start, identifiers) | Phase::Running(start, identifiers) => {
                let (sent, own) = (start.ident, diagnosis.ident);
                ensure!(
                    sent == own,
                    WRONG_IDENT,
                    "it runs with parameters for {sent:04X}, and is {own:04X}"
                );
                ensure_same(RUNNING, "master", start.master.get(), diagnosis.master)?;
                self.phase = Phase::Running(start, identifiers);
                let rule = if start.has_watchdog { RUNNING } else { WITHOUT_WATCHDOG };
                let shown = diagnosis.station.contains(Station::WD_ON);
                ensure_same(rule, "WD_On", u8::from(start.has_watchdog), shown.into())
            }
            _ => Ok(()),
        }
    }
}

fn parameterised(request: &Frame) -> Phase {
    let locks =
        |it: &Parameters| it.requests & (Requests::LOCK | Requests::UNLOCK) == Requests::LOCK;
    Parameters::parse(&request.data).ok().filter(locks).map_or(Phase::Unknown, |it| {
        let has_watchdog =
            it.requests.contains(Requests::WATCHDOG) && !it.watchdog.time().is_zero();
        Phase::Parameterised(Start { master: request.from, ident: it.ident, has_watchdog })
    })
}

/// What holds in any state.
fn judge_status(diagnosis: &Diagnosis) -> Judgement {
    let Diagnosis { station, master, .. } = *diagnosis;
    let rule = if diagnosis.is_running() { RUNNING } else { RELEASED };
    ensure!(station.contains(Station::ALWAYS_ONE), rule, "bit 2 of octet 2 is 0");
    let own = station & Station::MASTERS_OWN;
    ensure!(own.is_empty(), rule, "it shows {own}, which only a master may set");
    if master == Diagnosis::NO_MASTER {
        let waits = station.contains(Station::NOT_READY | Station::PRM_REQ);
        ensure!(waits, rule, "it has no master, but does not show Not_Ready and Prm_Req");
    }
    Ok(())
}
