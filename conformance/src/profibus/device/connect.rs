//! From a link to an identified device.

use std::time::Duration;

use enconform_link::{
    LinkError,
    rs485::Rs485,
    stream::{ByteStream, StreamAddress},
};
use enconform_master::{
    Error,
    profibus::{Count, Line, Master, Request, Timing},
};
use enconform_runner::{Context, Dut, Effects, Outcome, Stop};
use enconform_wire::profibus::{Address, Diagnosis, Station, profile::EncoderDiagnosis};
use tokio::time::Instant;

use super::{Description, Device, identity, settings::Settings, survey::Survey};

/// Every adapter and every slave has it.
const USUAL_BAUD: u32 = 19_200;
const USUAL_MASTER: Address = Address::from_low_bits(2);
const SPARE_MASTER: Address = Address::from_low_bits(1);
/// A master passes its token many times within this.
const LISTENING: Duration = Duration::from_secs(1);
/// A slave replies within 800 bit times. All the rest is for USB, the network and this host.
const REPLY_LIMIT: Duration = Duration::from_millis(300);
const QUIET_WINDOW: Duration = Duration::from_millis(120);
/// Many times the 16 ms for which a USB adapter holds octets back.
const LONGEST_GAP: Duration = Duration::from_millis(150);
/// A slave that searches for the baud rate needs a few telegrams to find it.
const FIRST_CONTACT_LIMIT: Duration = Duration::from_secs(3);

pub enum Route {
    Address(StreamAddress),
    Open(Box<dyn ByteStream>),
}

pub struct Target {
    pub route: Route,
    /// `None` looks for the only slave on the line.
    pub address: Option<Address>,
    /// `None` is 2, or 1 if the slave has that.
    pub master: Option<Address>,
    /// `None` is 19200.
    pub baud: Option<u32>,
    pub description: Option<Description>,
}

pub(super) async fn connect(
    target: Target,
    context: Context,
    known: Option<&Settings>,
) -> Result<Device, LinkError> {
    let baud = target.baud.or(known.map(Settings::baud)).unwrap_or(USUAL_BAUD);
    let link = match target.route {
        Route::Address(address) => Rs485::open(&address, baud).await?,
        Route::Open(stream) => Rs485::over(stream, baud),
    };
    let description = target.description.unwrap_or_default();
    let promised = description.limits.reply_ms.as_ref().map_or(0, |it| it.0.get());
    let timing = timing(&context, Duration::from_millis(promised.into()));

    let mut line = Line::new(link, context.recorder.clone(), context.slack(LONGEST_GAP));
    line.listen(LISTENING).await?;
    let master = target.master.or(known.map(Settings::master));
    let slave = match known.map(Settings::address).or(target.address) {
        Some(slave) => slave,
        None => find_only_slave(&mut line, master, timing.reply).await?,
    };
    let usual = if slave == USUAL_MASTER { SPARE_MASTER } else { USUAL_MASTER };
    let mut device = Device {
        master: Master::attach(line, master.unwrap_or(usual), slave, timing),
        context,
        description,
        survey: Survey::default(),
        modules: Vec::new(),
        scales: None,
        keeper: Default::default(),
        is_gone: false,
        watch: Default::default(),
    };
    let identifying = async {
        let found = device.make_first_contact().await?;
        found.as_ref().map_or(Ok(()), |it| device.expect_the_journals(it))?;
        device.take_survey(found, known.and_then(Settings::home)).await
    };
    identifying.await.map_err(|stop| LinkError::new(stop.to_string()))?;
    device.start_over(Effects::empty());
    Ok(device)
}

/// For a link whose replies take `latency`.
fn timing(context: &Context, latency: Duration) -> Timing {
    Timing {
        reply: context.slack(REPLY_LIMIT).max(4 * latency),
        quiet: context.slack(QUIET_WINDOW).max(2 * latency),
    }
}

async fn find_only_slave(
    line: &mut Line,
    master: Option<Address>,
    wait: Duration,
) -> Result<Address, LinkError> {
    // Every master asks for the FDL status of every address.
    let mut found = line.scan(master.unwrap_or(USUAL_MASTER), &Request::fdl_status(), wait).await?;
    // This finds a slave that wrongly ignores that, or has the address that it came from.
    if found.is_empty() {
        found = line.scan(master.unwrap_or(SPARE_MASTER), &Request::diagnosis(), wait).await?;
    }
    match found[..] {
        [] => Err(absent("no slave answers on this line".into(), line.link().baud(), "")),
        [Address::DELIVERY] => {
            Err(LinkError::new("the only slave is at address 126, where it exchanges no data")
                .remedy("give it an address, by its switches or with its maker's tool"))
        }
        [only] => Ok(only),
        [first, ..] => {
            let list: Vec<String> = found.iter().map(Address::to_string).collect();
            Err(LinkError::new(format!("there are slaves at addresses {}", list.join(", ")))
                .remedy(format!("name the one to test, such as --address {first}")))
        }
    }
}

impl Device {
    /// The survey starts the slave with a journal's parameters, which another slave must not get.
    /// Before a start-up, its diagnosis may lack the serial number.
    fn expect_the_journals(&self, found: &Diagnosis) -> Outcome {
        let shown =
            identity(found.ident, EncoderDiagnosis::of(found).and_then(|it| it.class2).as_ref());
        match &self.context.sought {
            Some(sought) if !sought.starts_with(&shown) && !shown.starts_with(sought) => Err(
                Stop::Error(format!("the journal is for {sought}, but the device here is {shown}")),
            ),
            _ => Ok(()),
        }
    }

    /// Any sound answer will do, unless it says that the device is another master's.
    /// Gives the diagnosis as it was found.
    async fn make_first_contact(&mut self) -> Outcome<Option<Diagnosis>> {
        let deadline = Instant::now() + self.context.slack(FIRST_CONTACT_LIMIT);
        let probes =
            [(Count::Untracked, Request::fdl_status()), (Count::First, Request::diagnosis())]
                .into_iter()
                .cycle()
                .enumerate();
        for (index, (count, probe)) in probes {
            match self.request_as(count, &probe).await {
                Ok(_) | Err(Error::Unexpected(_)) => break,
                Err(Error::Silent { .. } | Error::Undelivered(_))
                    if index == 0 || Instant::now() < deadline => {}
                Err(error) => return Err(self.unreached(error).into()),
            }
        }
        self.start_over(Effects::empty());
        let found = self.tolerating(async |dut| Ok(dut.diagnosis().await?)).await?;
        let measured = timing(&self.context, self.latency());
        self.timing = Timing {
            reply: self.timing.reply.max(measured.reply),
            quiet: self.timing.quiet.max(measured.quiet),
        };

        let Some(found) = found else { return Ok(None) };
        self.survey.ident = found.ident;
        if found.master == Diagnosis::NO_MASTER || found.station.contains(Station::PRM_REQ) {
            return Ok(Some(found));
        }
        // A lock of one of our addresses is left from a killed run, or from a master that is off.
        let Some(owner) = self.addresses().into_iter().find(|it| it.get() == found.master) else {
            let cause =
                format!("master {} has locked the slave at address {}", found.master, self.slave());
            let remedy = format!(
                "if that master is off for good, cycle the device's power or give --master {}",
                found.master
            );
            return Err(LinkError::new(cause).remedy(remedy).into());
        };
        if self.differs_from_file().is_none() {
            self.speak_as(owner);
            self.tolerating(async |dut| Ok(dut.unlock(found.ident).await?)).await?;
        }
        Ok(Some(found))
    }

    fn unreached(&self, error: Error) -> LinkError {
        let (slave, baud) = (self.slave(), self.baud());
        match error {
            Error::Link(error) => error,
            Error::Undelivered(damage) => {
                LinkError::new(format!("every reply from address {slave} is damaged: {damage}"))
                    .remedy(format!(
                        "if the line is not noisy and runs at {baud} baud with even parity, the device builds its telegrams wrongly"
                    ))
            }
            _ => absent(
                format!("no slave answers at address {slave}"),
                baud,
                "; without --address, every address is tried",
            ),
        }
    }

    pub(super) async fn tolerating<T>(
        &mut self,
        steps: impl AsyncFnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<Option<T>> {
        Stop::tolerate(steps(self).await)
    }
}

fn absent(cause: String, baud: u32, further_help: &str) -> LinkError {
    LinkError::new(cause)
        .remedy(format!("check its power and its address switches, that A and B are not swapped, and that it has {baud} baud (--baud){further_help}"))
}
