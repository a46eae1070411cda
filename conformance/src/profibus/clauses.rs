//! Where the requirements are written.

use enconform_runner::Clause;

pub(super) const fn profile(section: &'static str) -> Clause {
    Clause { document: "Basics Profibus Encoder Profile", section }
}

/// Neither the standard nor the whole profile is public. That page states each rule, with its evidence.
const fn rule(section: &'static str) -> Clause {
    Clause { document: "PROFIBUS rules (docs/profibus-rules.md)", section }
}

pub(super) const ALARMS: Clause = rule("Alarms and warnings");
pub(super) const DAMAGE: Clause = rule("Damaged telegrams");
pub(super) const DATA_EXCHANGE: Clause = rule("Data exchange");
pub(super) const DEVICE_DATABASE: Clause = rule("The slave's GSD");
pub(super) const DIAGNOSIS: Clause = rule("Diagnosis");
pub(super) const ENCODER_DIAGNOSIS: Clause = rule("The encoder's diagnosis");
pub(super) const FRAME_COUNT: Clause = rule("Frame count");
pub(super) const GLOBAL_CONTROL: Clause = rule("Global_Control");
pub(super) const LOCK: Clause = rule("Locking");
pub(super) const MODULES: Clause = rule("Modules and position");
pub(super) const READ_SERVICES: Clause = rule("Read services");
pub(super) const SCALING: Clause = rule("Direction and scaling");
pub(super) const START_UP: Clause = rule("Start-up");
pub(super) const TELEGRAMS: Clause = rule("Telegrams");
pub(super) const WATCHDOG: Clause = rule("Watchdog");
