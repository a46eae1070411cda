//! The INTERBUS suite: one module of cases a topic, and in `device` what they all work with.
//!
//! Classes 3 and 4 share their state machine and their arithmetic, so most cases are made for both.

mod codings;
mod device;
mod enable;
mod fixed;
mod handshake;
mod id;
mod invalid;
mod limits;
mod malfunction;
mod objects;
mod pcp;
mod power;
mod scaling;
mod shifts;
mod states;
mod views;

use enconform_runner::{Clause, Draft, Effects, Outcome, Stop};
use enconform_wire::interbus::Class;

use self::device::Need;
pub use self::device::{Description, Device, GatewayTable, Route, Target};

type Case = enconform_runner::Case<Device>;

/// Every case, class by class and from the simplest up, so that the first failure is the likeliest cause.
pub fn cases() -> Vec<Case> {
    let shared = |class| {
        let topics =
            [states::cases, enable::cases, invalid::cases, malfunction::cases, power::cases];
        let arithmetic = [shifts::cases, scaling::cases, codings::cases];
        topics.into_iter().chain(arithmetic).flat_map(move |topic| topic(class))
    };
    let mut cases = id::cases();
    cases.extend([Class::One, Class::Two].into_iter().flat_map(fixed::cases));
    cases.extend(handshake::cases().into_iter().chain(shared(Class::Three)));
    cases.extend(pcp::cases().into_iter().chain(objects::cases()).chain(shared(Class::Four)));
    cases.extend(views::cases().into_iter().chain(limits::cases()));
    cases
}

const fn profile(section: &'static str) -> Clause {
    Clause { document: "ENCOM profile 71", section }
}

/// A case that only reads. `id` is `topic/name`, and gets the class in front.
fn watching(class: Class, id: &str) -> Draft<Device> {
    Case::profile(&format!("class{}-{id}", class as u8)).needs(Need::class(class))
}

/// A case that gives the encoder parameters or commands.
fn commanding(class: Class, id: &str) -> Draft<Device> {
    watching(class, id)
        .needs(Need::operation(class))
        .needs(Need::ShaftSteady)
        .effects(Effects::SETTINGS)
}

/// One that also compares positions to the step.
fn changing(class: Class, id: &str) -> Draft<Device> {
    watching(class, id)
        .needs(Need::operation(class))
        .needs(Need::ShaftAtRest)
        .effects(Effects::SETTINGS)
}

/// Has `steps` work on the encoder of this class. One that has seemed to hold still to the step is
/// held to that, so they get a second try if it flickers after all.
fn on(
    class: Class,
    steps: impl AsyncFn(&mut Device) -> Outcome,
) -> impl AsyncFn(&mut Device) -> Outcome {
    async move |dut| {
        dut.select_class(class)?;
        let was_still = dut.strict_tolerance() == 0;
        let start = dut.context.recorder.position();
        let outcome = steps(dut).await;
        if was_still && matches!(outcome, Err(Stop::Fail(_))) && dut.turns_out_to_flicker().await? {
            dut.apply(&dut.own_values()).await?;
            dut.disconnect().await?;
            dut.forget_since(start);
            return steps(dut).await;
        }
        outcome
    }
}
