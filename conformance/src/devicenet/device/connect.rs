//! From a link to an identified device.

use std::time::Duration;

use enconform_link::{
    LinkError,
    can::{CanAddress, CanLink},
};
use enconform_master::devicenet::{Master, Node, Timing};
use enconform_runner::{Context, Effects, Outcome, Stop};
use enconform_wire::{
    can::Bitrate,
    cip::{Attribute, Status},
    devicenet::{ALLOCATE, BITRATES, BodyFormat, Choice, MacId, Reply, Request},
};
use tokio::time::Instant;

use super::{
    Description, Device,
    presence::{Place, RESTART_LIMIT},
    settings::Settings,
    survey::Survey,
};

/// The master's address in the manual's examples.
const USUAL_MASTER: MacId = MacId::from_low_bits(0x0A);
const ADDRESSES_TO_TRY: usize = 4;
/// No deadline for a reply is written anywhere. This is 20 times the recommended one.
const REPLY_LIMIT: Duration = Duration::from_secs(1);
const QUIET_WINDOW: Duration = Duration::from_millis(250);
/// Several of these must fit into the 10 s that an idle explicit connection lasts.
const LONGEST_QUIET_WINDOW: Duration = Duration::from_millis(1500);
/// With our own duplicate check before it, this outlasts the start-up of a device just switched on.
const FIRST_CONTACT_LIMIT: Duration = Duration::from_secs(2);
/// An explicit connection that nobody uses is deleted after 10 s.
const OWNERSHIP_LAPSE: Duration = Duration::from_secs(12);

pub enum Route {
    Address(CanAddress),
    Open(CanLink),
}

pub struct Target {
    pub route: Route,
    /// `None` looks for the only slave on the bus.
    pub mac: Option<MacId>,
    /// `None` takes the first free address from 10 up.
    pub master: Option<MacId>,
    /// `None` is 125 kbit/s.
    pub bitrate: Option<Bitrate>,
    /// `None` picks a built-in description that fits, if one does.
    pub description: Option<Description>,
}

pub(super) async fn connect(
    target: Target,
    context: Context,
    known: Option<&Settings>,
) -> Result<Device, LinkError> {
    let home = known.map(Settings::home);
    let bitrate = target.bitrate.or(home.map(|home| home.bitrate)).unwrap_or(BITRATES[0]);
    let named = home.map(|home| home.mac).or(target.mac);
    let link = match target.route {
        Route::Address(address) => CanLink::open(&address, bitrate).await?,
        Route::Open(mut link) => {
            link.set_bitrate(bitrate).await?;
            link
        }
    };
    let promised = target.description.as_ref().and_then(|it| it.limits.reply_ms);
    let promised = Duration::from_millis(promised.map_or(0, |ms| ms.get().into()));
    let timing = Timing {
        reply: context.slack(REPLY_LIMIT.max(2 * promised)),
        quiet: context.slack(QUIET_WINDOW).min(LONGEST_QUIET_WINDOW),
    };

    let mut node = Node::new(link, context.recorder.clone());
    let mac = go_online(&mut node, target.master.or(known.map(Settings::master)), named).await?;
    let slave = match named {
        Some(slave) => slave,
        None => find_only_slave(&mut node, mac, timing.reply).await?,
    };
    if node.hears_another_master(slave) {
        return Err(owned(slave));
    }
    let mut device = Device {
        master: Master::attach(node, mac, slave, timing),
        context,
        description: target.description.unwrap_or_default(),
        survey: Survey::default(),
        choice_of_description: String::new(),
        bitrate,
        spare_mac: None,
        first_reading: None,
        has_sought_offset: false,
        script_overhang: Vec::new(),
        script_places: Vec::new(),
        watch: Default::default(),
    };
    let identifying = async {
        device.make_first_contact(known).await?;
        device.take_survey().await
    };
    identifying.await.map_err(|stop| LinkError::new(stop.to_string()))?;
    device.start_over(Effects::empty());
    Ok(device)
}

async fn go_online(
    node: &mut Node,
    wanted: Option<MacId>,
    slave: Option<MacId>,
) -> Result<MacId, LinkError> {
    let usual = [USUAL_MASTER].into_iter().chain(USUAL_MASTER.others());
    let candidates: Vec<MacId> = match wanted {
        Some(mac) => vec![mac],
        None => {
            let taken = match slave {
                Some(slave) => [slave].into(),
                None => node.overhear_claims().await?,
            };
            usual.filter(|mac| !taken.contains(mac)).take(ADDRESSES_TO_TRY).collect()
        }
    };
    node.claim(&candidates).await?.ok_or_else(|| {
        LinkError::new(format!("another node has the master's MAC ID ({})", list(&candidates)))
            .remedy("choose a free address with --master N")
    })
}

async fn find_only_slave(
    node: &mut Node,
    master: MacId,
    wait: Duration,
) -> Result<MacId, LinkError> {
    // Neither changes anything. The second finds a slave that wrongly ignores the first.
    for probe in [Request::allocate(Choice::empty(), master), Request::get(Attribute::VENDOR)] {
        match node.scan(master, &probe, wait).await?[..] {
            [] => {}
            [only] => return Ok(only),
            ref several => {
                return Err(LinkError::new(format!(
                    "there are slaves at MAC IDs {}",
                    list(several)
                ))
                .remedy(format!("name the one to test, such as --mac {}", several[0])));
            }
        }
    }
    Err(absent(node.link(), "no slave answers on this bus".into(), ""))
}

impl Device {
    /// Any answer will do, unless it says that the device cannot be ours to test.
    async fn make_first_contact(&mut self, known: Option<&Settings>) -> Outcome {
        let (slave, started) = (self.slave(), Instant::now());
        let places = match known {
            Some(settings) => settings.places(self.link()),
            None => vec![Place { mac: slave, bitrate: self.bitrate }],
        };
        loop {
            // A killed run may have left the device in the middle of a restart.
            let limit = self.context.slack(if known.is_some() {
                2 * RESTART_LIMIT
            } else {
                FIRST_CONTACT_LIMIT
            });
            let Some(body) = self.search(&places, limit).await? else {
                let cause = format!("no device answers at MAC ID {slave}");
                return Err(
                    absent(self.link(), cause, "; without --mac, every address is tried").into()
                );
            };
            match Reply::parse(&body) {
                Ok(Reply::Refused(refusal)) if refusal.status == Status::OBJECT_STATE_CONFLICT => {
                    // A run that was killed while it played a second master leaves this behind.
                    if known.is_none() || started.elapsed() > OWNERSHIP_LAPSE {
                        return Err(owned(slave).into());
                    }
                    self.wait(Duration::from_secs(1)).await?;
                }
                Ok(Reply::Success { service: ALLOCATE, data })
                    if data == [BodyFormat::PACKED_PATH] =>
                {
                    self.let_go(Choice::empty()).await?;
                    return Err(Stop::Error(
                        "the device wants packed paths (body format 4), which enconform does not speak"
                            .into(),
                    ));
                }
                // Whatever our address still owns is left from a killed run.
                _ => {
                    let io = Choice::POLL
                        | Choice::STROBE
                        | Choice::MULTICAST
                        | Choice::COS
                        | Choice::CYCLIC;
                    return self.let_go(io).await.map(drop);
                }
            }
        }
    }
}

fn owned(slave: MacId) -> LinkError {
    LinkError::new(format!("another master owns the device at MAC ID {slave}")).remedy(
        "stop that scanner, or take the device off its scan list; an idle owner lapses after 10 s",
    )
}

fn absent(link: &CanLink, mut cause: String, further_help: &str) -> LinkError {
    if let Some(symptom) = link.health().symptom {
        cause += &format!(": {symptom}");
    }
    let rate =
        if link.can_set_bitrate() { "--bitrate" } else { "`ip -details link show type can`" };
    LinkError::new(cause).remedy(format!(
        "check its power, the wiring and terminators, and the bit rate ({rate}){further_help}"
    ))
}

fn list(macs: &[MacId]) -> String {
    macs.iter().map(MacId::to_string).collect::<Vec<_>>().join(", ")
}
