//! Robustness bugs. No conformance case triggers them, and a power cycle clears each.

use enconform_wire::profibus::{Frame, SD2, Station};

use super::{
    catalogue::Patch,
    device::{Device, Power, Timer},
    services::{Reply, Service},
    settings::{Scaling, Settings},
    start_up::State,
};

const PARAMETER_BUFFER: usize = 64;

pub(super) const STRESS_FAULTS: &[Patch] = &[
    Patch {
        name: "parameter-buffer-overrun",
        summary: "Set_Prm is copied into its buffer before its length is checked.",
        apply: |device| {
            fail_on(device, crash, |_, request| {
                Service::of(request) == Service::SetPrm && request.data.len() > PARAMETER_BUFFER
            });
        },
    },
    Patch {
        name: "identifier-length-trusted",
        summary: "The walk through Chk_Cfg steps over the end, and never stops.",
        apply: |device| {
            fail_on(device, hang, |device, request| {
                Service::of(request) == Service::ChkCfg
                    && device.slave.owner == Some(request.from)
                    && claims_more_than_it_has(&request.data)
            });
        },
    },
    Patch {
        name: "stale-buffers-after-reconfiguration",
        summary: "A change of module during data exchange leaves the old buffers in use.",
        apply: |device| {
            let [stale, is_stale] = device.memory::<bool>();
            let renewed = stale.clone();
            device.on_configure(move |device, from, identifiers| {
                let before = device.slave.is_running().then_some(device.slave.configuration);
                device.configure(from, identifiers);
                if before.is_some_and(|before| before != device.slave.configuration) {
                    stale.set(true);
                }
            });
            device.on_adopt(move |device, settings| {
                renewed.set(false);
                device.adopt(settings);
            });
            fail_on(device, crash, move |device, request| {
                Service::of(request) == Service::DataExchange
                    && device.slave.is_running_for(request.from)
                    && is_stale.get()
            });
        },
    },
    Patch {
        name: "live-parameters-not-rolled-back",
        summary: "During data exchange, encoder parameters are stored before they are refused.",
        apply: |device| {
            device.on_check_parameters(|device, parameters| {
                let verdict = device.check_parameters(parameters);
                let mut settings = Settings::parse(&parameters.user);
                if verdict == Err(Station::PRM_FAULT)
                    && device.slave.is_running()
                    && parameters.ident == device.model.ident
                    && !device.accepts_user_parameters(&parameters.user)
                {
                    // The simulation itself must not divide by zero.
                    settings.scaling = settings.scaling.map(|it| Scaling {
                        per_revolution: it.per_revolution.max(1),
                        total: it.total.max(1),
                    });
                    device.settings = settings;
                }
                verdict
            });
        },
    },
    Patch {
        name: "lock-leaked-by-unfinished-restart",
        summary: "A release between new parameters and their Chk_Cfg leaves it locked for good.",
        apply: |device| {
            let [restarting, is_restarting] = device.memory::<bool>();
            let [stuck, is_stuck] = device.memory::<bool>();
            device.on_lock(move |device, owner, parameters| {
                restarting.set(device.slave.is_running());
                device.lock(owner, parameters);
            });
            device.on_release(move |device| {
                if is_restarting.get() && device.slave.state == State::WaitCfg {
                    stuck.set(true);
                    device.timers.stop(Timer::Watchdog);
                } else {
                    device.release();
                }
            });
            let stays_stuck = is_stuck.clone();
            device.on_watchdog_time(move |device| {
                device.watchdog_time().filter(|_| !stays_stuck.get())
            });
            device.on_serve(move |device, request| match Service::of(request) {
                Service::SetPrm | Service::ChkCfg if is_stuck.get() => Reply::Acknowledge,
                _ => device.serve(request),
            });
        },
    },
    Patch {
        name: "read-length-includes-request",
        summary: "The length of a reply to Rd_Inp or Rd_Outp also counts the request's data.",
        apply: |device| {
            let [excess, pending] = device.memory::<u8>();
            device.on_answer(move |device, request| {
                if matches!(Service::of(request), Service::RdInp | Service::RdOutp) {
                    excess.set(request.data.len() as u8);
                }
                device.answer(request);
                excess.set(0);
            });
            device.on_send(move |device, telegram| {
                let mut octets = telegram.emit();
                if let [SD2, length, repeated, ..] = &mut octets[..] {
                    *length = length.wrapping_add(pending.get());
                    *repeated = *length;
                }
                device.transmit(&octets);
            });
        },
    },
];

/// Whether an identifier of the special format announces octets that do not follow.
fn claims_more_than_it_has(mut identifiers: &[u8]) -> bool {
    while let [identifier, rest @ ..] = identifiers {
        let is_special = identifier & 0x30 == 0;
        let announced = (identifier & 0xC0).count_ones() as usize + usize::from(identifier & 0x0F);
        match rest.get(if is_special { announced } else { 0 }..) {
            Some(rest) => identifiers = rest,
            None => return true,
        }
    }
    false
}

/// Has `failure` take the place of each new request for which `condition` holds.
pub(super) fn fail_on(
    device: &mut Device,
    failure: fn(&mut Device),
    condition: impl Fn(&Device, &Frame) -> bool + Send + 'static,
) {
    device.on_receive(move |device, frame| {
        match device.is_asked_by(frame) && !device.is_repeat(frame) && condition(device, frame) {
            true => failure(device),
            false => device.receive(frame),
        }
    });
}

pub(super) fn hang(device: &mut Device) {
    device.set_power(false);
    device.power = Power::Deaf;
}

/// A reset by the processor's watchdog.
pub(super) fn crash(device: &mut Device) {
    device.set_power(false);
    device.set_power(true);
}
