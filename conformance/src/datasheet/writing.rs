//! The claims that only a write can test.

use std::ops::RangeInclusive;

use enconform_formats::eds::Number;
use enconform_runner::{Case, Draft, Effects, Mismatch, Outcome, Stop};
use enconform_wire::cip::Status;

use super::{Access, CipDevice, Parameter};
use crate::tally::Tally;

const NOT_SETTABLE: [Status; 3] =
    [Status::READ_ONLY, Status::SERVICE_UNSUPPORTED, Status::ATTRIBUTE_UNSUPPORTED];
const BAD_VALUE: [Status; 3] =
    [Status::BAD_ATTRIBUTE_VALUE, Status::BAD_PARAMETER_VALUE, Status::BAD_PARAMETER];
/// With more values it is a quantity, which another setting or the model may bound further.
const MAX_CHOICES: i128 = 16;

pub(crate) fn access<D: CipDevice>(draft: Draft<D>) -> Case<D> {
    let draft = draft
        .requires("A parameter takes a write of its own value, unless the EDS calls it read-only.");
    for_each_parameter(draft, |_| true, check_access)
}

pub(crate) fn limits<D: CipDevice>(draft: Draft<D>) -> Case<D> {
    let draft = draft
        .requires("A parameter takes the minimum and the maximum of the EDS, and nothing beyond.");
    for_each_parameter(draft, |it| it.limits().is_some(), check_limits)
}

fn for_each_parameter<D: CipDevice>(
    draft: Draft<D>,
    is_meant: fn(&Parameter) -> bool,
    check: impl AsyncFn(&mut D, &Parameter) -> Outcome + 'static,
) -> Case<D> {
    draft.effects(Effects::SETTINGS).run(async move |dut| {
        dut.begin().await?;
        let (mut tally, parameters) = (Tally::default(), dut.parameters().to_vec());
        for parameter in parameters.iter().filter(|it| is_meant(it)) {
            let checked = check(dut, parameter).await;
            tally.add(dut.context(), parameter, checked)?;
        }
        tally.close(dut.context())
    })
}

async fn value_to_work_with(dut: &mut impl CipDevice, parameter: &Parameter) -> Outcome<Vec<u8>> {
    match parameter.why_unwritten(dut) {
        Some(reason) => Err(Stop::skip(reason)),
        None => value_of(dut, parameter).await,
    }
}

async fn value_of(dut: &mut impl CipDevice, parameter: &Parameter) -> Outcome<Vec<u8>> {
    let value = dut.ask(parameter.attribute()).await?.and_then(Result::ok);
    value
        .filter(|value| parameter.size.map(usize::from) == Some(value.len()))
        .ok_or_else(|| Stop::skip("it does not read with a size that the file states"))
}

async fn check_access(dut: &mut impl CipDevice, parameter: &Parameter) -> Outcome {
    let found = &value_to_work_with(dut, parameter).await?;
    let field = format!("reply to a write of its own value to {parameter}");
    match (
        parameter.access == Some(Access::ReadOnly),
        dut.tell(parameter.attribute(), found).await?,
    ) {
        (true, Ok(_)) => Err(Stop::fail(field, "a refusal", "success")),
        (false, Err(status)) if NOT_SETTABLE.contains(&status) => {
            Err(Stop::fail(field, "success", status))
        }
        (false, Err(status)) => {
            Err(Stop::fail(field, "success", status).excused("it may depend on the device's state"))
        }
        _ => Ok(()),
    }
}

async fn check_limits(dut: &mut impl CipDevice, parameter: &Parameter) -> Outcome {
    let Some((limits, capacity)) = parameter.limits() else { return Ok(()) };
    let is_read_only = parameter.access == Some(Access::ReadOnly);
    let found = &match is_read_only {
        true => value_of(dut, parameter).await?,
        false => value_to_work_with(dut, parameter).await?,
    };
    let (min, max, now) = (*limits.start(), *limits.end(), decode(found, &capacity));
    if !limits.contains(&now) {
        let outside = Stop::fail(parameter, format!("{min} to {max}"), now);
        return Err(outside.excused(match is_read_only {
            true => "the range of a read-only parameter may be only for display",
            false => "it is not written, since that value might not be taken back",
        }));
    }
    // A side that the file leaves open is not tried.
    let stated = [parameter.min, parameter.max].map(|it| it.is_some() && !is_read_only);
    let values = [min, max, min - 1, max + 1].into_iter().zip(stated.into_iter().cycle());
    for (value, _) in values.filter(|(value, is_stated)| *is_stated && capacity.contains(value)) {
        let bytes = &value.to_le_bytes()[..found.len()];
        let answer = dut.tell(parameter.attribute(), bytes).await?;
        let read = dut.ask(parameter.attribute()).await?.and_then(Result::ok);
        if read.as_deref() != Some(found) {
            // The journal's restore judges whether it is back.
            dut.tell(parameter.attribute(), found).await?.ok();
        }
        let read = read.filter(|it| it.len() == found.len()).map(|it| decode(&it, &capacity));
        let trial = Trial { parameter, value, refusal: answer.err(), read };
        match trial.judge(&limits) {
            Err(Stop::Warn(finding)) => dut.context().warn(finding),
            judged => judged?,
        }
    }
    Ok(())
}

/// One write, and what came of it.
struct Trial<'a> {
    parameter: &'a Parameter,
    value: i128,
    refusal: Option<Status>,
    read: Option<i128>,
}

impl Trial<'_> {
    fn judge(&self, limits: &RangeInclusive<i128>) -> Outcome {
        let Self { parameter, value, refusal, read } = *self;
        let (reply, after) = (
            format!("reply to a write of {value} to {parameter}"),
            format!("{parameter} after a write of {value}"),
        );
        let shown = read.map_or("no value".into(), |it| it.to_string());
        let is_choice = limits.end() - limits.start() < MAX_CHOICES;
        match (limits.contains(&value), refusal) {
            (true, None) => Mismatch::check(after, value.to_string(), shown).map_err(|it| {
                Stop::from(it).excused("a device may round a value, or apply it later")
            }),
            (true, Some(status)) if is_choice && BAD_VALUE.contains(&status) => {
                Err(Stop::fail(reply, "success", status))
            }
            (true, Some(status)) => Err(Stop::fail(reply, "success", status)
                .excused("another setting or this model may narrow the range")),
            (false, _) if read == Some(value) => {
                Err(Stop::fail(after, format!("{} to {}", limits.start(), limits.end()), shown))
            }
            (false, None) => Err(Stop::fail(reply, "a refusal", "success")
                .excused("the device does not keep that value")),
            (false, Some(_)) => Ok(()),
        }
    }
}

impl Parameter {
    /// Those of a whole number, and what its type can hold. An EDS that has nothing to
    /// say gives the type's own limits, or two zeros.
    fn limits(&self) -> Option<(RangeInclusive<i128>, RangeInclusive<i128>)> {
        let data_type = self.data_type.filter(|it| it.size() == self.size)?;
        let capacity = data_type.range().filter(|_| self.access != Some(Access::WriteOnly))?;
        let side = |stated: Option<Number>, open: &i128| {
            stated.map_or(Some(*open), |it| it.whole().map(i128::from))
        };
        let (min, max) = (side(self.min, capacity.start())?, side(self.max, capacity.end())?);
        let is_said = min <= max && (min, max) != (0, 0);
        let fits = is_said && capacity.contains(&min) && capacity.contains(&max);
        (fits && (min..=max) != capacity).then_some((min..=max, capacity))
    }
}

fn decode(bytes: &[u8], capacity: &RangeInclusive<i128>) -> i128 {
    let bits = bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | i128::from(byte));
    if bits > *capacity.end() { bits - (1 << (8 * bytes.len())) } else { bits }
}
