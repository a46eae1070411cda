//! Sends any telegram, and holds whatever comes back to the form that a reply must have.

use std::time::Duration;

use enconform_master::profibus::{Reply, Request};
use enconform_runner::{
    Outcome,
    script::{Reaction, Slot},
};
use enconform_stress::Symptom::Malformed;
use enconform_wire::{
    Hex,
    profibus::{
        Diagnosis, Frame, FrameCount, Function, Parameters, Piece, SD1, SD2, SD3, Sap, Sizes,
        Splitter, Telegram,
    },
};

use super::super::{Device, script::octets_of};
use crate::stress::patience;

/// Nothing shorter can be told from a glitch.
const SHORTEST_DAMAGED: usize = 6;

/// What the latest telegram was.
#[derive(Debug, Clone)]
enum Sent {
    Sound(Frame),
    Damaged,
    /// It is not one telegram, but has one inside.
    Ambiguous,
}

#[derive(Default)]
pub(super) struct Conversation {
    sent: Option<Sent>,
    /// The telegram before got no reply, which may yet come.
    is_out_of_step: bool,
    /// The input sizes of every configuration that the slave has been given.
    sizes: Vec<usize>,
    /// A Set_Prm that is not the slave's own, until the diagnosis has told what came of it.
    pub(super) proposal: Option<Frame>,
}

pub(in super::super) async fn provoke(dut: &mut Device, words: &[u16]) -> Outcome {
    // The line is half duplex, so there are no bursts.
    take_any(dut).await?;
    dut.drop_late_replies().await?;
    let (mut splitter, octets) =
        (Splitter::default(), octets_of(words.iter().copied().map(Slot::Exactly).collect()));
    dut.send(&octets).await.map_err(|error| Malformed.shown_by(error))?;
    let sent = match &[splitter.push(&octets), splitter.flush()].concat()[..] {
        [Piece::Telegram(Telegram::Frame(frame), _)] => Sent::Sound(frame.clone()),
        [Piece::Noise(_)] => Sent::Damaged,
        _ => Sent::Ambiguous,
    };
    match &sent {
        Sent::Sound(frame) => dut.note_request(frame),
        Sent::Damaged => dut.watch.ledger.note_write(),
        Sent::Ambiguous => dut.watch.ledger.note_change(),
    }
    dut.watch.conversation.sent = Some(sent);
    Ok(())
}

/// Whether it is one that every slave must answer.
fn is_due(frame: &Frame) -> bool {
    let saps = (frame.dsap, frame.ssap);
    matches!(frame.control.0 & 0xCF, 0x4C | 0x4D)
        && matches!(
            saps,
            (Some(Sap::SLAVE_DIAG | Sap::SET_PRM | Sap::CHK_CFG | Sap::GET_CFG), Some(Sap::MASTER))
                | (None, None)
        )
}

pub(in super::super) async fn take_any(dut: &mut Device) -> Outcome<Reaction> {
    let Some(sent) = dut.watch.conversation.sent.take() else { return Ok(Reaction::NONE) };
    let within = match &sent {
        Sent::Sound(frame) if frame.control.function().is_some_and(Function::is_unanswered) => {
            Duration::ZERO
        }
        Sent::Sound(_) => dut.patience(),
        // The slave gives up on a telegram only after a pause, which a converter lengthens.
        Sent::Damaged | Sent::Ambiguous => dut.timing.quiet,
    };
    let reply = dut.hear_telegram(within).await?;
    let talk = &mut dut.watch.conversation;
    let was_in_step =
        !std::mem::replace(&mut talk.is_out_of_step, reply.is_none() && !within.is_zero());
    match (sent, reply) {
        (Sent::Sound(frame), None) if is_due(&frame) => {
            dut.await_any_reply().await.map(|()| Reaction::NONE)
        }
        (Sent::Sound(frame), None) if within.is_zero() => {
            Ok(Reaction::NONE.and(frame.data.first()))
        }
        (_, None) => Ok(Reaction::NONE),
        (Sent::Damaged, Some(reply @ Telegram::Frame(_))) if was_in_step => {
            Err(Malformed.fail("reply to a damaged telegram", "none", Hex(&reply.emit())))
        }
        (Sent::Sound(frame), Some(reply)) if was_in_step => dut.judge_reply(&frame, reply),
        (_, Some(_)) => Ok(Reaction::NONE.and(0)),
    }
}

impl Device {
    pub(super) fn patience(&self) -> Duration {
        (3 * patience(&self.context, self.latency() / 6)).min(self.timing.quiet)
    }

    pub(super) async fn drop_late_replies(&mut self) -> Outcome {
        while self.hear_telegram(Duration::ZERO).await?.is_some() {}
        Ok(())
    }

    /// Passes over glitches. On a clean line, a damaged one is the slave's doing.
    pub(super) async fn hear_telegram(&mut self, within: Duration) -> Outcome<Option<Telegram>> {
        let (losses, _) = self.losses();
        let is_line_clean = *self.watch.habits.is_line_clean.get_or_insert(losses == 0);
        for _ in 0..Telegram::MAX_LENGTH {
            match self.hear(within).await? {
                None => break,
                Some(Piece::Telegram(telegram, _)) => return Ok(Some(telegram)),
                Some(Piece::Noise(octets)) => {
                    let is_telegram =
                        octets.len() >= SHORTEST_DAMAGED && matches!(octets[0], SD1 | SD2 | SD3);
                    if is_telegram
                        && is_line_clean
                        && let Err(why) = Telegram::parse(&octets)
                    {
                        let start = Hex(&octets[..octets.len().min(12)]);
                        return Err(Malformed.fail(
                            "reply",
                            "a sound telegram",
                            format!("{start} ... ({why})"),
                        ));
                    }
                }
            }
        }
        Ok(None)
    }

    fn note_request(&mut self, frame: &Frame) {
        let (home, watch) = (&self.survey.home, &mut self.watch);
        let talk = &mut watch.conversation;
        let is_other = match frame.dsap {
            Some(Sap::SET_PRM) => frame.data.get(Parameters::STANDARD..) != Some(&home.parameters),
            Some(Sap::CHK_CFG) => frame.data != home.configuration,
            None => frame.data.iter().any(|&it| it != 0),
            Some(_) => return,
        };
        if frame.dsap == Some(Sap::CHK_CFG) {
            let size = Sizes::of(&frame.data).ok().map(|it| it.inputs);
            talk.sizes.extend(size.filter(|it| !talk.sizes.contains(it)));
        }
        // Further traffic may hide whether the parameters before were refused.
        if talk.proposal.take().is_some() || is_other && frame.dsap != Some(Sap::SET_PRM) {
            watch.ledger.note_change();
        }
        if is_other && frame.dsap == Some(Sap::SET_PRM) {
            talk.proposal = Some(frame.clone());
            watch.ledger.note_write();
        }
    }

    fn judge_reply(&self, sent: &Frame, reply: Telegram) -> Outcome<Reaction> {
        let Telegram::Frame(frame) = &reply else { return Ok(Reaction::NONE.and(1)) };
        let flags = frame.data.first_chunk::<2>().filter(|_| frame.ssap == Some(Sap::SLAVE_DIAG));
        let reaction = Reaction::NONE.and((
            frame.control.0,
            frame.ssap.map(|it| it.0),
            frame.data.len(),
            flags,
        ));
        if frame.from != self.slave() || frame.control.status().is_none() {
            return Err(Malformed.fail("reply", "one from the slave", Hex(&frame.emit())));
        }
        // A retry gets whatever the last reply was, and other functions have no DP service.
        let is_new = matches!(sent.control.count(), FrameCount::First | FrameCount::Untracked);
        let has_usual_saps = sent.ssap == sent.dsap.and(Some(Sap::MASTER));
        if !is_new || !has_usual_saps || !matches!(sent.control.0 & 0xCF, 0x4C | 0x4D) {
            return Ok(reaction);
        }
        let request = Request { sap: sent.dsap, ..Request::exchange(&[]) };
        if let Reply::Data { octets, .. } =
            Reply::to(sent, &request, reply).map_err(|it| Malformed.shown_by(it))?
        {
            self.judge_data(&request, &octets)?;
        }
        Ok(reaction)
    }

    fn judge_data(&self, request: &Request, octets: &[u8]) -> Outcome {
        let fail = |expected: String| {
            Err(Malformed.fail(
                format!("reply to {request}"),
                expected,
                Hex(&octets[..octets.len().min(16)]),
            ))
        };
        match request.sap {
            Some(Sap::SLAVE_DIAG) => match Diagnosis::parse(octets) {
                Ok(it) if it.ident != self.survey.ident => {
                    fail(format!("the ident number {:04X}", self.survey.ident))
                }
                Ok(it) if !it.blocks().1.is_empty() && self.survey.report.is_some() => {
                    fail("blocks as long as their headers say".into())
                }
                Ok(_) => Ok(()),
                Err(_) => fail("6 octets or more".into()),
            },
            Some(Sap::GET_CFG) if Sizes::of(octets).is_err() => fail("whole identifiers".into()),
            None if self.survey.has_started => {
                let (own, given) = (self.home_sizes().inputs, &self.watch.conversation.sizes);
                match octets.len() == own || given.contains(&octets.len()) {
                    true => Ok(()),
                    false => fail("as many inputs as were configured".into()),
                }
            }
            Some(Sap::SET_PRM | Sap::CHK_CFG) => fail("no data".into()),
            _ => Ok(()),
        }
    }
}
