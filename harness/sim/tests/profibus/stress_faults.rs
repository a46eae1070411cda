//! Each stress fault's trigger, and the symptom that the plain encoder does not show.

use enconform_sim::{Encoder, Kind, profibus::mutations};
use enconform_wire::profibus::{
    Requests, Sap, Station, Telegram,
    profile::{EncoderDiagnosis, Module, UserParameters},
};

use crate::master::{CLASS_2, Master, scaled};

/// Sends the trigger to an encoder in Data_Exch, and tells whether the symptom followed.
type Trigger = fn(&mut Master) -> bool;

const TRIGGERS: &[(&str, Trigger)] = &[
    ("parameter-buffer-overrun", |master| {
        master.ask(Some(Sap::SET_PRM), &master.parameters(Requests::LOCK, vec![0; 58]));
        master.is_silent() && master.is_back()
    }),
    ("identifier-length-trusted", |master| {
        master.ask(Some(Sap::CHK_CFG), &[0xC0, 0xC1]);
        !master.is_back()
    }),
    ("stale-buffers-after-reconfiguration", |master| {
        master.ask(Some(Sap::CHK_CFG), &[Module::F0.identifier()]);
        master.ask(None, &[0, 0]);
        master.is_silent() && master.is_back()
    }),
    ("live-parameters-not-rolled-back", |master| {
        master.set_parameters(Requests::LOCK, scaled(8193, 100_000));
        let diagnosis = master.diagnosis();
        assert!(diagnosis.station.contains(Station::PRM_FAULT));
        EncoderDiagnosis::of(&diagnosis).unwrap().class2.unwrap().total != CLASS_2.total
    }),
    ("lock-leaked-by-unfinished-restart", |master| {
        master.set_parameters(Requests::LOCK, CLASS_2);
        master.set_parameters(Requests::UNLOCK, CLASS_2);
        master.start(Requests::empty(), CLASS_2);
        master.exchange(0).is_none()
    }),
    ("read-length-includes-request", |master| {
        let request = master.next_request(Some(Sap::RD_INP), &[0]);
        Telegram::parse(&master.send(&request.emit())).is_err()
    }),
];

impl Master {
    fn set_parameters(&mut self, requests: Requests, user: UserParameters) {
        let user = user.emit(UserParameters::CLASS_2_LENGTH);
        self.ask(Some(Sap::SET_PRM), &self.parameters(requests, user));
    }

    fn is_silent(&mut self) -> bool {
        self.ask(Some(Sap::SLAVE_DIAG), &[]).is_none()
    }

    fn is_back(&mut self) -> bool {
        self.wait(5000);
        !self.is_silent()
    }
}

#[test]
fn each_trigger_upsets_its_fault_alone_until_a_power_cycle() {
    let faults = mutations().into_iter().filter(|it| it.kind == Kind::StressFault);
    assert!(faults.map(|it| it.name).eq(TRIGGERS.iter().map(|it| it.0)));
    for &(fault, shows_symptom) in TRIGGERS {
        assert!(!shows_symptom(&mut Master::running(Requests::empty(), CLASS_2)), "{fault}");
        let mut master = Master::new(Some(fault), None);
        master.start(Requests::empty(), CLASS_2);
        assert!(shows_symptom(&mut master), "{fault}");

        master.encoder.set_power(master.now, false);
        master.encoder.set_power(master.now, true);
        assert!(master.is_back(), "{fault}");
        master.start(Requests::empty(), CLASS_2);
        assert!(master.exchange(0).is_some(), "{fault}");
    }
}
