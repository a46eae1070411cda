//! One reply goes wrong, in a case that is about something else.

use std::{cell::Cell, rc::Rc};

use enconform_conformance::{devicenet, ethernetip, profibus};
use enconform_runner::{CaseResult, Observer, Spec, Verdict};
use enconform_testbed::{Action, Bus, Edit, FOR_EVER, Setup, Tamperer, cases_of, run_case, within};

/// Harms the first reply that it picks, once the device has been surveyed.
struct Once {
    picks: fn(&[u8]) -> bool,
    action: Action,
    is_armed: Cell<bool>,
}

impl Tamperer for Once {
    fn next_action(&self, reply: &[u8]) -> Option<Action> {
        ((self.picks)(reply) && self.is_armed.take()).then(|| self.action.clone())
    }

    fn note_change(&self) {}
}

impl Observer for &Once {
    fn started(&mut self, _case: &Spec) {
        self.is_armed.set(true);
    }
}

fn run<B: Bus>(name: &str, picks: fn(&[u8]) -> bool, action: Action) -> CaseResult {
    let (cases, once) = (cases_of::<B>(), Rc::new(Once { picks, action, is_armed: false.into() }));
    let case = cases.iter().find(|case| case.spec().id.ends_with(name)).unwrap();
    let setup = Setup { tamperer: Some(once.clone()), ..Setup::default() };
    within(FOR_EVER, run_case(case, setup, &mut &*once)).unwrap().unwrap().cases.remove(0)
}

#[track_caller]
fn assert_warns(result: CaseResult, message: &str) {
    assert_eq!((result.verdict, &*result.message), (Verdict::Warn, message));
}

#[test]
fn one_padded_reply_to_allocate_warns() {
    let pad = Action::Edit(Edit::Append(vec![0]));
    assert_warns(
        run::<devicenet::Device>("explicit/xid-echo", |it| it.get(1) == Some(&0xCB), pad),
        "data of the reply to Allocate: expected [00] as before, received [00 00]",
    );
}

#[test]
fn the_first_reply_to_a_packet_rate_can_warn_too() {
    let cut = Action::Edit(Edit::Shorten(0));
    assert_warns(
        run::<devicenet::Device>(
            "connection/fresh-after-release",
            |it| it.get(1) == Some(&0x90),
            cut,
        ),
        "reply to Set Connection 1 attribute 09 (packet rate): expected 7000, rounded up, received [58]",
    );
}

#[test]
fn one_wrong_session_handle_warns() {
    // Of a reply with two bytes of value.
    let flip = Action::Edit(Edit::Flip { place: 41, bits: 1 });
    let result = run::<ethernetip::Device>("file/identity", |it| it.len() == 46, flip);
    assert_eq!(result.verdict, Verdict::Warn);
    assert!(result.message.starts_with("session handle in the reply"), "{}", result.message);
}

#[test]
fn one_diagnosis_that_is_cut_short_warns() {
    let cut = Action::EditInside(Edit::Shorten(0));
    assert_warns(
        run::<profibus::Device>("exchange/inputs", |it| it.len() > 60, cut),
        "octets outside any block in Slave_Diag: expected 0 as before, received 50",
    );
}

#[test]
fn one_lost_reply_is_asked_for_again_and_noted() {
    let result = run::<profibus::Device>("exchange/inputs", |_| true, Action::Drop);
    assert_eq!(result.verdict, Verdict::Pass);
    assert_eq!(result.notes, ["the link was not clean: a request had to be repeated"]);
}

#[test]
fn one_misaddressed_reply_warns_though_a_step_would_ask_again() {
    let stray = Action::Misdirect(0x10);
    let is_configuration = |it: &[u8]| it.get(7..9) == Some(&[0x3E, 0x3B]);
    assert_warns(
        run::<profibus::Device>("class/configuration", is_configuration, stray),
        "addresses of the reply to Get_Cfg: expected from 6 to 2, received from 6 to 3",
    );
}
