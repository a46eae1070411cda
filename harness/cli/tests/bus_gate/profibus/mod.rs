//! The class 2 encoder, on a line in memory.

mod gate;
mod trouble;

use std::time::Duration;

use enconform_conformance::profibus::{Device, Route, Target, cases};
use enconform_link::{control::ControlPort, record::Recorder, rs485::Rs485};
use enconform_master::profibus::{Line, Master, Timing};
use enconform_runner::Case;
use enconform_sim::{Mutation, SerialSimulation, profibus::DpEncoder};
use enconform_wire::profibus::{Address, profile::EncoderDiagnosis};

use crate::lab::Lab;

const SECOND: Duration = Duration::from_secs(1);
const SLAVE: Address = Address::from_low_bits(6);

struct DpLab(SerialSimulation<DpEncoder>);

impl Lab for DpLab {
    type Dut = Device;

    const REFERENCE: &str = "dp-class2";

    const REPLAYS_IN_BATCHES: bool = true;

    fn cases() -> Vec<Case<Device>> {
        cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::profibus::mutations()
    }

    async fn start(fault: Option<&str>, variant: Option<&str>) -> Self {
        Self(SerialSimulation::start(DpEncoder::new(fault, variant).unwrap()))
    }

    fn target(&self) -> Target {
        let route = Route::Open(self.0.connect_in_memory().0);
        Target { route, address: Some(SLAVE), master: None, baud: None, description: None }
    }

    fn control(&self) -> ControlPort {
        self.0.connect_in_memory().1
    }
}

impl DpLab {
    /// The owner, the operating status, the scaling and the offset within it.
    async fn settings(&self) -> (u8, u8, u32, u32, i64) {
        let link = Rs485::over(self.0.connect_in_memory().0, 19_200);
        let line = Line::new(link, Recorder::start(), SECOND);
        let timing = Timing { reply: SECOND, quiet: SECOND };
        let mut master = Master::attach(line, Address::from_low_bits(9), SLAVE, timing);
        let diagnosis = master.diagnosis().await.unwrap();
        let report = EncoderDiagnosis::of(&diagnosis).unwrap();
        let it = report.class2.unwrap();
        let offset = i64::from(it.offset.cast_signed()).rem_euclid(it.total.into());
        (diagnosis.master, report.operating.bits(), it.per_revolution, it.total, offset)
    }
}
