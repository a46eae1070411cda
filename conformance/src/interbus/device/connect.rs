//! From a gateway's address to its encoder, found and watched.

use std::{net::SocketAddrV4, time::Duration};

use enconform_link::{
    LinkError,
    net::{Host, Network},
};
use enconform_master::interbus::{Client, Map, Master, Station};
use enconform_runner::{Context, Dut, Effects, Outcome};
use enconform_wire::{
    interbus::{Class, Control, Layout, State, Status},
    modbus::PORT,
};
use tokio::time::{Instant, sleep};

use super::{
    Description, Device, GatewayTable, Unit,
    life::Channel,
    motion::{Motion, Sample},
    position::binary_of,
};

const REPLY_LIMIT: Duration = Duration::from_millis(500);
/// An encoder that has just been switched on passes through parameterization.
const START_UP_LIMIT: Duration = Duration::from_secs(3);
/// For a position that holds still, and for one that may be flickering or creeping.
const SAMPLES: [usize; 2] = [12, 60];
const SAMPLE_PAUSE: Duration = Duration::from_millis(25);

pub enum Route {
    Host(Host),
    /// A ring in this process, all of whose encoders are tested.
    BuiltIn(Network, SocketAddrV4),
}

pub struct Target {
    pub route: Route,
    pub gateway: GatewayTable,
    pub description: Option<Description>,
}

pub(super) async fn connect(target: Target, context: Context) -> Result<Device, LinkError> {
    let (network, address, takes_all) = match target.route {
        Route::Host(host) => (Network::Real, host.resolve(PORT).await?, false),
        Route::BuiltIn(network, address) => (network, address, true),
    };
    let map = target.gateway.map();
    let client = Client::connect(
        network,
        address,
        map.unit,
        context.slack(REPLY_LIMIT),
        context.recorder.clone(),
    )
    .await?;
    let (mut master, stations) = Master::attach(client, map.clone()).await?;
    let units = choose(stations, &map, takes_all)?.into_iter().map(Unit::new).collect();
    let simulated = master.find_mailbox().await.is_some_and(|mailbox| mailbox.simulated);
    let description = target.description.unwrap_or_default();
    let mut device = Device {
        master,
        context,
        description,
        units,
        selected: 0,
        simulated,
        is_connected: false,
        channel: Channel::NeverHeard,
        confirmation: None,
        watch: Default::default(),
    };
    device.master.probe_with(device.unknown_numbers().collect());
    for index in 0..device.units.len() {
        device.select_unit(index);
        if let Some(class) = device.unit().station.class() {
            device.survey(class).await.map_err(|stop| LinkError::new(stop.to_string()))?;
        }
    }
    device.start_over(Effects::empty());
    Ok(device)
}

/// The only station is the one meant, even if its ID is wrong. That is for a case to say.
fn choose(
    mut stations: Vec<Station>,
    map: &Map,
    takes_all: bool,
) -> Result<Vec<Station>, LinkError> {
    let list: Vec<String> =
        stations.iter().map(|it| format!("{} (ID word {})", it.place, it.id)).collect();
    let unclear = |what: &str| {
        LinkError::new(format!("{what}; the stations are {}", list.join(", ")))
            .remedy("name the one to test with `station` in a --bench file")
    };
    let has_encoders_code = |it: &Station| !it.id.classes_by_code().is_empty();
    match map.station {
        Some(place) => stations.retain(|it| it.place == place),
        // Between two encoders, a station can only be a third.
        None if takes_all => {
            let first = stations.iter().position(has_encoders_code).unwrap_or(stations.len() - 1);
            stations.drain(..first);
        }
        None if stations.len() > 1 => stations.retain(has_encoders_code),
        None => {}
    }
    match stations[..] {
        [] if map.station.is_some() => Err(unclear("the ring has no such station")),
        [] => Err(unclear("no station has an encoder's ID code")),
        [_, _, ..] if !takes_all => Err(unclear("the ring has several encoders")),
        [only]
            if map.id.is_some()
                && map.outputs.is_none()
                && only.class().is_some_and(Class::has_outputs) =>
        {
            Err(LinkError::new(format!("the encoder with ID word {} has outputs", only.id))
                .remedy("give their register as `outputs` in the --bench file"))
        }
        _ => Ok(stations),
    }
}

impl Device {
    async fn survey(&mut self, class: Class) -> Outcome {
        let Some(layout) = Layout::of(class) else { return self.watch_position(None).await };
        let deadline = Instant::now() + self.context.slack(START_UP_LIMIT);
        let mut found = Status::parse(self.inputs().await?, layout);
        while found.state == State::Parameterization
            && found.number == 0
            && Instant::now() < deadline
        {
            sleep(SAMPLE_PAUSE).await;
            found = Status::parse(self.inputs().await?, layout);
        }
        self.unit_mut().found = Some(found);
        self.watch_position(Some(layout)).await?;
        // A killed run may have left a connection open.
        self.is_connected |= class == Class::Four && self.has_mailbox();
        self.tolerating(Self::disconnect).await?;

        let mut state = found.state;
        if self.context.allowed.contains(Effects::SETTINGS) && self.differs_from_file().is_none() {
            self.master.start_over(Effects::SETTINGS);
            if class == Class::Three && !self.unit().is_heard {
                state = self.tolerating(Self::ask_for_a_sign).await?.unwrap_or(state);
            }
            if state != State::Operation {
                state = self.tolerating(Self::enable).await?.map_or(state, |it| it.state);
                self.watch_position(Some(layout)).await?;
            }
        }
        self.unit_mut().is_in_operation = state == State::Operation;
        Ok(())
    }

    /// Zeros are position 0, or no encoder. An unknown number tells which, and costs no setting.
    async fn ask_for_a_sign(&mut self) -> Outcome<State> {
        if let Some(number) = self.unknown_numbers().next() {
            self.handshake(Control::parameter(number, 0)).await?;
        }
        Ok(self.enable().await?.state)
    }

    /// Notes how far the position moves, and stops if somebody else drives the outputs meanwhile.
    async fn watch_position(&mut self, layout: Option<Layout>) -> Outcome {
        let (mut samples, mut outputs) = (Vec::<Sample>::new(), Vec::new());
        while samples.len()
            < SAMPLES[usize::from(samples.iter().any(|it| it.data != samples[0].data))]
        {
            let inputs = self.inputs().await?;
            let data = layout.map_or(inputs, |layout| Status::parse(inputs, layout).data);
            samples.push(Sample { at: Instant::now(), data });
            if layout.is_some() && outputs.last() != Some(&None) {
                outputs.push(self.outputs().await?);
            }
            sleep(SAMPLE_PAUSE).await;
        }
        if outputs.windows(2).any(|pair| pair[0] != pair[1]) {
            return Err(LinkError::new("something else writes the encoder's outputs")
                .remedy("stop the PLC's program or the other Modbus client")
                .into());
        }
        // The coding is not known yet, and flicker in Gray code is no small number.
        let spread = |decode: fn(u32) -> u32| {
            let decoded = || samples.iter().map(|it| decode(it.data));
            decoded().max().unwrap_or(0) - decoded().min().unwrap_or(0)
        };
        let spread = spread(|it| it).min(spread(binary_of));
        let motion = layout
            .filter(|_| spread > self.tolerance())
            .and_then(|layout| Motion::of(&samples, layout, self.round_trip()));
        let is_ours = self.differs_from_file().is_none();
        let rests_off_zero = spread <= self.tolerance() && samples.iter().all(|it| it.data != 0);
        let unit = self.unit_mut();
        unit.life.rests_off_zero = rests_off_zero;
        (unit.spread, unit.motion) = (spread, motion);
        unit.outputs.enable |= is_ours && outputs.iter().flatten().flatten().any(|&word| word != 0);
        Ok(())
    }
}
