//! Robustness bugs. No conformance case triggers them, and a power cycle clears each.

use std::time::Duration;

use enconform_wire::interbus::{Class, PcpRequest, PcpResult, Service, State, Status};

use super::{
    catalogue::Patch,
    control::Command,
    device::{Device, Job},
    dictionary::ARRAY,
    pcp::Failure,
};

/// One place for each parameter that the profile has, and one to spare.
const PARAMETER_LIST: usize = 8;
const WRITE_BUFFER: usize = 16;
const FOR_EVER: Duration = Duration::from_secs(u32::MAX as u64);

pub(super) const STRESS_FAULTS: &[Patch] = &[
    Patch {
        name: "parameter-list-overrun",
        summary: "Class 3 appends each parameter to a list that only an enable empties.",
        apply: |device| {
            let [listed, emptied] = device.memory::<usize, 2>();
            device.on_begin_parameter(move |device, parameter, data| {
                device.begin_parameter(parameter, data);
                listed.edit(|count| *count += 1);
                if listed.get() > PARAMETER_LIST {
                    hang(device);
                }
            });
            device.on_finish_enable(move |device| {
                emptied.set(0);
                device.finish_enable();
            });
        },
    },
    Patch {
        name: "zero-shift-divides-by-zero",
        summary: "Class 3 works out a zero shift with a resolution that is not yet checked.",
        apply: |device| {
            device.in_class(Class::Three, |device| {
                device.on_command_in(|device, before, after| {
                    let command = device.command_in(before, after);
                    let has_zero = device.pending.steps == 0 || device.pending.revolutions == 0;
                    if command == Some(Command::SetZeroShift) && has_zero {
                        crash(device);
                        return None;
                    }
                    command
                });
            });
        },
    },
    Patch {
        name: "zero-shift-garbles-malfunction",
        summary: "A zero shift after refused parameters leaves class 3 in the undefined state.",
        apply: |device| {
            device.in_class(Class::Three, |device| {
                let [garbled, mended, is_garbled] = device.memory::<bool, 3>();
                device.on_command_in(move |device, before, after| {
                    let command = device.command_in(before, after);
                    if command == Some(Command::SetZeroShift) && device.malfunction().is_some() {
                        garbled.set(!device.has_bad_supply);
                    }
                    command
                });
                device.on_finish_enable(move |device| {
                    mended.set(false);
                    device.finish_enable();
                });
                device.on_status(move |device| match device.status() {
                    status if is_garbled.get() => Status { state: State::Undefined, ..status },
                    status => status,
                });
            });
        },
    },
    Patch {
        name: "write-buffer-overrun",
        summary: "Class 4 copies a Write's data into its buffer before the length is checked.",
        apply: |device| {
            device.on_serve(|device, request| {
                let is_write = device.ram.is_connected && request.service == Service::WRITE;
                if is_write && request.data.len() > WRITE_BUFFER {
                    crash(device);
                    return Err(Failure::Undone(PcpResult::NO_ANSWER));
                }
                device.serve(request)
            });
        },
    },
    Patch {
        name: "array-write-not-rolled-back",
        summary: "Class 4 stores an array's elements one by one, and then refuses the length.",
        apply: |device| {
            device.on_serve(|device, request| {
                let answer = device.serve(request);
                if matches!(answer, Err(Failure::Refused(_)))
                    && (request.service, request.subindex) == (Service::WRITE, 0)
                    && let Some(array) = device.find_object(request.index)
                    && array.object_code == ARRAY
                    && request.data.len() != usize::from(array.length * array.elements)
                {
                    let elements = request.data.chunks_exact(array.length.into());
                    for (subindex, data) in (1..=array.elements).zip(elements) {
                        device.serve(&PcpRequest { subindex, data: data.into(), ..*request })?;
                    }
                }
                answer
            });
        },
    },
    Patch {
        name: "abort-leaks-connection",
        summary: "An Abort while written settings await their enable never frees the connection.",
        apply: |device| {
            let [is_lost] = device.memory::<bool, 1>();
            device.on_serve(move |device, request| {
                let has_unfinished_work = device.ram.is_connected
                    && device.is_parameterizing()
                    && device.pending != device.settings;
                match request.service {
                    Service::INITIATE if is_lost.get() => return Err(Failure::STATE_CONFLICT),
                    Service::ABORT if has_unfinished_work => is_lost.set(true),
                    _ => {}
                }
                device.serve(request)
            });
        },
    },
];

/// The firmware takes no command any more, while the bus chip goes on giving its last state.
pub(super) fn hang(device: &mut Device) {
    device.start(Job::Enable, FOR_EVER);
}

/// A reset by the processor's watchdog.
pub(super) fn crash(device: &mut Device) {
    device.set_power(false);
    device.set_power(true);
}
