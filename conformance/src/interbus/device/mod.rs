//! The device under test, and the steps that the cases are written in.

mod connect;
mod description;
mod experiments;
mod gateway_table;
mod life;
mod motion;
mod needs;
mod objects;
mod parameters;
mod position;
mod script;
mod script_safety;
mod settings;
mod steps;
mod stress;
mod travel;
mod values;

use std::{
    collections::BTreeSet,
    ops::{Deref, DerefMut},
    time::Duration,
};

use enconform_link::LinkError;
use enconform_master::interbus::{Master, Station};
use enconform_runner::{Context, DeviceSummary, Dut, Effects, Mismatch, Outcome, Stop};
use enconform_wire::interbus::{Class, Control, Layout, Status};
use tokio::time::Instant;

pub use self::{
    connect::{Route, Target},
    description::Description,
    gateway_table::GatewayTable,
};
use self::{
    experiments::Findings,
    life::{Channel, Life},
    settings::Settings,
};
pub(super) use self::{
    motion::Motion,
    needs::Need,
    objects::{Object, number},
    parameters::{ACKNOWLEDGE_LIMIT, Acknowledgement},
    position::{Coding, Count},
    steps::{REACTION, ZEROS},
    values::{Setting, Values},
};

/// The encoders behind a gateway. It is also the [`Master`] that reaches them.
///
/// A real link has one. The built-in ring has one of each class, and each case selects its own.
pub struct Device {
    master: Master,
    pub(super) context: Context,
    pub(super) description: Description,
    pub(super) units: Vec<Unit>,
    selected: usize,
    simulated: bool,
    /// Whether we have a PCP connection open.
    is_connected: bool,
    channel: Channel,
    /// What a script's last PCP request was answered with.
    confirmation: Option<Vec<u8>>,
    watch: stress::Watch,
}

/// One station, with all that is known about it.
pub(super) struct Unit {
    pub(super) station: Station,
    /// Before anything was sent to it.
    pub(super) found: Option<Status>,
    is_in_operation: bool,
    /// How far apart its positions lay while it was watched.
    spread: u32,
    is_watched_long: bool,
    /// If that is more than flicker, and steady.
    motion: Option<Motion>,
    /// Whether its inputs have been anything but zeros.
    is_heard: bool,
    /// How many enables have left it in parameterization.
    missed_enables: u32,
    /// Whether it has kept the old position valid for long after "set zero shift".
    pub(super) sets_zero_late: bool,
    /// Its own settings, as far as they are known.
    findings: Option<Findings>,
    /// What we know to be in force, and so need not be written again.
    in_force: Values,
    /// Written, and waiting for an enable.
    pending: Values,
    /// The resolution and the coding that a script has sent since its last enable.
    ventured: Values,
    /// The settings that may differ from its own.
    disturbed: BTreeSet<Setting>,
    outputs: Control,
    /// Until then, the encoder may not have seen bit 31 fall.
    rearmed_at: Instant,
    acknowledgements: parameters::Record,
    life: Life,
}

impl Deref for Device {
    type Target = Master;

    fn deref(&self) -> &Master {
        &self.master
    }
}

impl DerefMut for Device {
    fn deref_mut(&mut self) -> &mut Master {
        &mut self.master
    }
}

impl Unit {
    fn new(station: Station) -> Self {
        Self {
            station,
            found: None,
            is_in_operation: false,
            spread: 0,
            is_watched_long: false,
            motion: None,
            is_heard: false,
            missed_enables: 0,
            sets_zero_late: false,
            findings: None,
            in_force: Values::default(),
            pending: Values::default(),
            ventured: Values::default(),
            disturbed: BTreeSet::new(),
            outputs: Control::IDLE,
            rearmed_at: Instant::now(),
            acknowledgements: Default::default(),
            life: Life::default(),
        }
    }
}

impl Device {
    fn select_unit(&mut self, index: usize) {
        self.selected = index;
        self.master.select(self.units[index].station);
    }

    pub(super) fn select_class(&mut self, class: Class) -> Outcome {
        let index = self.units.iter().position(|unit| unit.station.class() == Some(class));
        self.select_unit(
            index.ok_or_else(|| Stop::skip(format!("no encoder here is of {class}")))?,
        );
        Ok(())
    }

    pub(super) fn unit(&self) -> &Unit {
        &self.units[self.selected]
    }

    fn unit_mut(&mut self) -> &mut Unit {
        &mut self.units[self.selected]
    }

    pub(super) fn is_class_3(&self) -> bool {
        self.unit().station.class() == Some(Class::Three)
    }

    pub(super) fn layout(&self) -> Layout {
        if self.is_class_3() { Layout::CLASS_3 } else { Layout::CLASS_4 }
    }

    /// The time for a word to reach the encoder and its answer to come back.
    pub(super) fn round_trip(&self) -> Duration {
        self.context.slack(self.master.delay())
    }

    pub(super) fn recommend(&mut self, checked: Outcome, reason: &str) -> Outcome {
        self.context.recommend(checked, reason)
    }
}

impl Dut for Device {
    const SUITE: &'static str = "interbus";
    type Target = Target;
    type Need = Need;
    type Settings = Settings;

    async fn connect(
        target: Target,
        context: Context,
        _known: Option<&Settings>,
    ) -> Result<Self, LinkError> {
        connect::connect(target, context).await
    }

    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    fn summary(&self) -> DeviceSummary {
        let list = |of: &dyn Fn(&Station) -> String| {
            self.units.iter().map(|it| of(&it.station)).collect::<Vec<_>>().join(", ")
        };
        let classes = list(&|it| it.class().map_or("no class".into(), |class| class.to_string()));
        DeviceSummary {
            name: format!(
                "{} of {classes}",
                if self.units.len() == 1 { "encoder" } else { "encoders" }
            ),
            address: format!("station {}", list(&|it| it.place.to_string())),
            identity: format!("ID word {}", list(&|it| it.id.to_string())),
            firmware: None,
            description: match &self.description.name {
                Some(name) => format!("{name}, as given"),
                None => "none: the ID word selects the class".into(),
            },
            simulated: self.simulated,
        }
    }

    fn lacks(&self, need: Need) -> Option<String> {
        need.unmet_by(self)
    }

    fn differs_from_file(&self) -> Option<Mismatch> {
        let claimed = self.description.encoder.class?;
        let mut shown = self.units.iter().filter_map(|it| it.station.class()).map(|it| it as u8);
        let first = shown.clone().next()?;
        shown.all(|it| it != claimed).then(|| Mismatch::new("class by the ID word", claimed, first))
    }

    fn why_unsafe(&self, _effects: Effects) -> Option<String> {
        let classes = self.units.iter().filter_map(|it| it.station.class());
        classes
            .filter(|it| it.has_outputs())
            .flat_map(|class| [Need::operation(class), Need::ShaftAtRest])
            .find_map(|need| self.lacks(need))
    }

    fn reply_limit(&self) -> Duration {
        self.context.slack(script::USUAL_LIMIT)
    }

    fn start_over(&mut self, effects: Effects) {
        self.watch.start_over();
        self.confirmation = None;
        // A script's placeholders are class 3's, and may come before its first frame.
        self.select_class(Class::Three).ok();
        self.master.start_over(effects);
    }

    async fn recover(&mut self) -> Outcome {
        self.recover_all().await
    }

    async fn await_start_up(&mut self) -> Outcome {
        self.await_all_started().await
    }

    async fn read_settings(&mut self, _effects: Effects) -> Outcome<Settings> {
        settings::read(self).await
    }

    async fn learn_settings(&mut self, settings: &mut Settings) -> Outcome<bool> {
        settings::learn(self, settings).await
    }

    async fn has_settings(&mut self, settings: &Settings) -> Outcome<bool> {
        settings::are_in_place(self, settings).await
    }

    async fn restore(&mut self, settings: &Settings, effects: Effects) -> Outcome {
        settings::restore(self, settings, effects).await
    }

    fn link_losses(&self) -> (u64, Option<&'static str>) {
        self.losses()
    }

    fn nonvolatile_writes(&self) -> u32 {
        self.stores()
    }
}
