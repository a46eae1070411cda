//! Encoders that depart only from rules that are unverified or ambiguous.

use std::time::Duration;

use enconform_wire::interbus::{Class, Layout, PROFILE, PcpRequest, Service};

use super::{
    catalogue::Patch,
    control::Cause,
    device::{Device, Job},
    dictionary::*,
    pcp::Failure,
};

const RESERVED_BIT: u32 = 1 << Layout::CLASS_4.bits;

pub(crate) const QUIRKS: &[Patch] = &[
    Patch {
        name: "enable-with-number",
        summary: "The edge of bit 31 enables whatever the parameter number.",
        apply: |device| {
            device.also_enable_if(|_, before, after| {
                after.enable && !before.enable && !after.set_zero_shift
            })
        },
    },
    Patch {
        name: "acknowledges-in-1020ms",
        summary: "A parameter is acknowledged just over the limit of 1 s.",
        apply: |device| device.acknowledge_after(1020),
    },
    Patch {
        name: "frozen-at-zero",
        summary: "A malfunction that follows parameterization shows position 0.",
        apply: |device| {
            device.on_parameterize(|device| {
                device.ram.last_position = 0;
                device.parameterize();
            });
        },
    },
    Patch {
        name: "range-beyond-steps",
        summary: "Class 3 counts on past its steps, over all of the disk's revolutions.",
        apply: |device| device.in_class(Class::Three, count_over_the_whole_disk),
    },
    Patch {
        name: "no-parameter-check",
        summary: "A start-up with damaged parameters goes to operation with the factory's.",
        apply: |device| {
            device.on_fail(|device, cause| match cause {
                Cause::PARAMETER_LOSS => device.finish_enable(),
                _ => device.fail(cause),
            });
        },
    },
    Patch {
        name: "resolution-in-16-bits",
        summary: "The resolution is two Unsigned16, as in table 6.",
        apply: |device| {
            device.in_class(Class::Four, |device| {
                device.deliver_unscaled();
                device.reshape(RESOLUTION, |object| *object = writable(pair_of(UNSIGNED_16)));
            });
        },
    },
    Patch {
        name: "lacks-6043-and-604D",
        summary: "Two objects that the profile calls for only in places are missing.",
        apply: |device| {
            device.remove_object(POSITION_25);
            device.remove_object(STEPS_PER_TURN);
        },
    },
    Patch {
        name: "other-pcp-errors",
        summary: "Every PCP refusal has the error 8/1/00.",
        apply: |device| {
            device.on_serve(|device, request| match device.serve(request) {
                Err(Failure::Refused(_)) => Err(Failure::refused(8, 1, 0)),
                answer => answer,
            });
        },
    },
    Patch {
        name: "reserved-bit-set",
        summary: "Class 4 sets the reserved bit 28 of its inputs.",
        apply: |device| device.edit_class4_word(|word| word | RESERVED_BIT),
    },
    Patch {
        name: "control-word-reads-zero",
        summary: "Object 6040 always reads 0.",
        apply: |device| device.replace_variable(CONTROL_WORD, |_| 0),
    },
    Patch {
        name: "monitoring-enabled",
        summary: "The monitoring time of the process data is 500 ms.",
        apply: |device| device.replace_variable(DATA_MONITORING_TIME, |_| 500),
    },
    Patch {
        name: "unlisted-malfunction-code",
        summary: "Invalid parameters have a detail code that table 16 lacks.",
        apply: |device| device.misreport(Cause::INVALID_PARAMETERS, |cause| cause.code = 0x6399),
    },
    Patch {
        name: "profile-number-wrong",
        summary: "Initiate confirms profile 70.",
        apply: |device| {
            device.on_serve(|device, request| {
                let mut data = device.serve(request)?;
                if request.service == Service::INITIATE {
                    data.splice(..2, (PROFILE - 1).to_be_bytes());
                }
                Ok(data)
            });
        },
    },
    Patch {
        name: "abort-ignored",
        summary: "The connection outlasts an Abort.",
        apply: |device| {
            device.on_serve(|device, request| match request.service {
                Service::ABORT => Ok(Vec::new()),
                _ => device.serve(request),
            });
        },
    },
    Patch {
        name: "subindex-ignored",
        summary: "Reading an element gives the whole array.",
        apply: |device| {
            for array in [RESOLUTION, LIMITS] {
                device.on_access(Service::READ, array, |device, request| match request.subindex {
                    1 | 2 => device.serve(&PcpRequest { subindex: 0, ..request.clone() }),
                    _ => device.serve(request),
                });
            }
        },
    },
    Patch {
        name: "subindex-unchecked",
        summary: "Reading beyond the resolution's end gives its last element.",
        apply: |device| {
            device.on_access(Service::READ, RESOLUTION, |device, request| {
                device.serve(&PcpRequest { subindex: request.subindex.min(2), ..request.clone() })
            });
        },
    },
    Patch {
        name: "turns-lost-at-power-up",
        summary: "Class 2 counts revolutions from 0 after a power cycle.",
        apply: |device| device.in_class(Class::Two, lose_turns),
    },
    Patch {
        name: "stray-number-before-acknowledgement",
        summary: "The number 15 shows while a parameter is processed.",
        apply: |device| {
            device.edit_status(|device, status| {
                if device.is_parameterizing()
                    && matches!(device.ram.job, Some((Job::Process(..), _)))
                {
                    status.number = 15;
                }
            });
        },
    },
    Patch {
        name: "old-position-in-parameterization",
        summary: "In parameterization the data bits follow the shaft with the old settings.",
        apply: |device| {
            device.edit_status(|device, status| status.data = device.actual_value() as u32)
        },
    },
    Patch {
        name: "zero-shift-set-late",
        summary: "Set zero shift takes 300 ms, and the old position stays valid meanwhile.",
        apply: |device| {
            device.on_set_zero_shift(|device| {
                device.pending.zero_shift = device.zero_shift_for(device.settings);
                device.start(Job::Enable, Duration::from_millis(300));
            });
        },
    },
];

fn count_over_the_whole_disk(device: &mut Device) {
    device.deliver_unscaled();
    device.on_period(|device, settings| settings.steps * device.disk.turns / settings.revolutions);
}

fn lose_turns(device: &mut Device) {
    let [lose, lost] = device.memory();
    device.on_boot(move |device| {
        lose.set(device.plain_read_disk() / device.disk.steps * device.disk.steps);
        device.boot();
    });
    device.on_read_disk(move |device| {
        (device.read_disk() - lost.get()).rem_euclid(device.disk.total())
    });
}
