//! Each stress fault's trigger, and the symptom that the plain encoder does not show.

use enconform_sim::{
    Encoder, Kind,
    interbus::{Ring, mutations},
};
use enconform_wire::interbus::{
    Control, Layout, PROFILE, Parameter, PcpRequest, PcpResult, Service, State, Status,
};

use crate::host::{ENABLE, Host, SET_ZERO_SHIFT};

const RESOLUTION: u16 = 0x604B;
const PRESET: u16 = 0x604F;

/// The rings that end in each class.
const CLASS_3: Ring = Ring::Single;
const CLASS_4: Ring = Ring::EveryClass;

/// Sends the trigger, and tells whether the symptom followed.
type Trigger = fn(&mut Host) -> bool;

const TRIGGERS: &[(&str, Ring, Trigger)] = &[
    ("parameter-list-overrun", CLASS_3, |host| {
        host.command(&(1..=9).map(|value| word(Parameter::PRESET, value)).collect::<Vec<_>>());
        host.command(&[ENABLE]);
        host.wait(5000);
        state(host.input()) != State::Operation
    }),
    ("zero-shift-divides-by-zero", CLASS_3, |host| {
        let is_down = host.command(&[word(Parameter::REVOLUTIONS, 0), SET_ZERO_SHIFT]) == 0;
        host.command(&[0]);
        host.wait(200);
        is_down && state(host.input()) == State::Operation
    }),
    ("zero-shift-garbles-malfunction", CLASS_3, |host| {
        let words = [word(Parameter::CODING, 99), ENABLE, SET_ZERO_SHIFT];
        state(host.command(&words)) == State::Undefined
    }),
    ("write-buffer-overrun", CLASS_4, |host| {
        assert!(host.initiate());
        host.write_object(PRESET, &[0; 17]);
        host.wait(200);
        host.service(&PcpRequest::new(Service::READ, PRESET)).outcome == PcpResult::NOT_CONNECTED
    }),
    ("array-write-not-rolled-back", CLASS_4, |host| {
        assert!(host.initiate());
        let read = PcpRequest::new(Service::READ, RESOLUTION);
        let before = host.service(&read);
        assert_eq!(host.write_object(RESOLUTION, &[0, 0, 1, 0]), PcpResult::REFUSED);
        host.service(&read) != before
    }),
    ("abort-leaks-connection", CLASS_4, |host| {
        assert!(host.initiate());
        host.write_object(PRESET, &[0, 0, 0, 1]);
        host.service(&PcpRequest::new(Service::ABORT, 0));
        !host.initiate()
    }),
];

fn word(parameter: Parameter, value: i64) -> u32 {
    Control::parameter(parameter, value).emit(Layout::CLASS_3)
}

/// Both layouts have it in the same bits.
fn state(inputs: u32) -> State {
    Status::parse(inputs, Layout::CLASS_3).state
}

impl Host {
    fn initiate(&mut self) -> bool {
        self.service(&PcpRequest::new(Service::INITIATE, PROFILE)).outcome == PcpResult::DONE
    }

    fn write_object(&mut self, index: u16, data: &[u8]) -> PcpResult {
        let request = PcpRequest { data: data.into(), ..PcpRequest::new(Service::WRITE, index) };
        self.service(&request).outcome
    }
}

#[test]
fn each_trigger_upsets_its_fault_alone_until_a_power_cycle() {
    let faults = mutations().into_iter().filter(|it| it.kind == Kind::StressFault);
    assert!(faults.map(|it| it.name).eq(TRIGGERS.iter().map(|it| it.0)));
    for &(fault, ring, shows_symptom) in TRIGGERS {
        assert!(!shows_symptom(&mut Host::new(None, None, ring)), "{fault}");
        let mut host = Host::new(Some(fault), None, ring);
        let at_rest = host.command(&[0]);
        assert!(shows_symptom(&mut host), "{fault}");

        host.command(&[0]);
        host.gateway.set_power(host.now, false);
        host.gateway.set_power(host.now, true);
        host.wait(200);
        assert_eq!(host.input(), at_rest, "{fault}");
        assert!(ring == CLASS_3 || host.initiate(), "{fault}");
    }
}
