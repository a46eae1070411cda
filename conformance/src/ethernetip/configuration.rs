//! Configuration assembly 110, which a scanner sends along with its Forward_Open.

use enconform_runner::{Draft, Mismatch, Outcome, Stop};
use enconform_wire::ethernetip::{ExtendedStatus as Extended, ForwardOpen, Segment};

use super::{
    Case, Device,
    assemblies::{LAYOUTS, check_data},
    clauses::CLASS_1,
    device::{Input, Need, edit_path},
    fields::*,
    table::{ai25, writing},
};
use crate::checks::check_bytes;

/// Table 14, in its order.
pub(super) const FIELDS: [Field; 7] =
    [DIRECTION, SCALING, UNITS, TOTAL, VELOCITY_FORMAT, SCALING_TYPE, VELOCITY_SOURCE];
const ASSEMBLY: Input = Input { instance: 110, size: 14 };
const SCALED_INPUT: usize = 1;

type Configuration = [i64; 7];

pub(super) fn cases() -> Vec<Case> {
    vec![
        readable(),
        applied(),
        before_production(),
        left_out(),
        overridden(),
        wrong_size(),
        wrong_value(),
    ]
}

fn configuring(name: &str, sections: &[&'static str]) -> Draft<Device> {
    writing(&format!("configuration/{name}"), sections, Need::Scaling)
        .needs(Need::Direction)
        .needs(Need::Io)
}

/// Two that differ in every field.
fn configurations(dut: &Device) -> Outcome<[Configuration; 2]> {
    let coarse = dut.coarse_scaling()?;
    Ok([
        [1, 1, coarse.per_turn, coarse.total, format::RPM, 1, 2],
        [0, 0, 2 * coarse.per_turn, 2 * coarse.total, format::PER_100_MS, 0, 1],
    ])
}

fn emit(configuration: Configuration) -> Vec<u8> {
    let bytes = |(field, value): (Field, i64)| value.to_le_bytes()[..field.size()].to_vec();
    FIELDS.into_iter().zip(configuration).flat_map(bytes).collect()
}

fn open_with(dut: &mut Device, data: Vec<u8>) -> Outcome<ForwardOpen> {
    let mut open = dut.class1_of(LAYOUTS[SCALED_INPUT].input())?;
    edit_path(&mut open, |path| path.0.push(Segment::Data(data)));
    Ok(open)
}

async fn read_all(dut: &mut Device) -> Outcome<Configuration> {
    let mut values = [0; FIELDS.len()];
    for (value, field) in values.iter_mut().zip(FIELDS) {
        *value = dut.read(field).await?;
    }
    Ok(values)
}

async fn expect_in_force(dut: &mut Device, configuration: Configuration, when: &str) -> Outcome {
    for (field, value) in FIELDS.into_iter().zip(configuration) {
        dut.expect(field, value, when).await?;
    }
    Ok(())
}

fn readable() -> Case {
    ai25("configuration/readable", &["1.7.1", "1.7.2"])
        .requires("Assembly 110, where it can be read, has 14 bytes.")
        .catches(&["configuration-assembly-short"])
        .run(async |dut| {
            let data = dut
                .try_get(ASSEMBLY.data())
                .await?
                .ok_or_else(|| Stop::skip("the assembly cannot be read"))?;
            Mismatch::check("length of assembly 110", ASSEMBLY.size.into(), data.len())?;
            let mirrored = check_bytes(
                "assembly 110, against the attributes",
                &emit(read_all(dut).await?),
                &data,
            );
            dut.recommend(mirrored, "it may hold only what a scanner last sent")
        })
}

fn applied() -> Case {
    configuring("applied", &["1.7.1", "1.7.2", "2.2.34"])
        .requires(
            "While attribute 113 is 0, each field of the configuration becomes its attribute.",
        )
        .catches(&["configuration-ignored", "configuration-fields-swapped"])
        .run(async |dut| {
            dut.ensure(PRIORITY, 0).await?;
            for configuration in configurations(dut)? {
                let open = open_with(dut, emit(configuration))?;
                let connection = dut.open(&open).await?;
                dut.next_input(connection).await?;
                expect_in_force(dut, configuration, "after an open with a configuration").await?;
                dut.close(connection).await?;
            }
            Ok(())
        })
}

fn before_production() -> Case {
    configuring("before-production", &["1.7.1"])
        .requires("The first packet of a connection already follows its configuration.")
        .clause(CLASS_1)
        .catches(&["configuration-applied-late"])
        .run(async |dut| {
            dut.ensure(PRIORITY, 0).await?;
            dut.ensure(SCALING, 0).await?;
            let open = open_with(dut, emit(configurations(dut)?[0]))?;
            let (connection, within) = (dut.open(&open).await?, dut.timing.reply);
            let first = dut.await_productions(connection, 3, within).await?.swap_remove(0);
            let followed = check_data(dut, LAYOUTS[SCALED_INPUT], &first.packet.data).await;
            followed.map_err(|stop| stop.because("in the first packet"))
        })
}

/// Settings that are neither the defaults nor those of either configuration.
async fn set_by_hand(dut: &mut Device, priority: i64) -> Outcome<Configuration> {
    dut.write(VELOCITY_FORMAT, format::PER_10_MS).await?;
    dut.ensure(PRIORITY, priority).await?;
    read_all(dut).await
}

fn left_out() -> Case {
    configuring("left-out", &["1.7.1"])
        .requires("An open without configuration data leaves the settings as they are.")
        .clause(CLASS_1)
        .catches(&["empty-configuration-resets"])
        .run(async |dut| {
            let (before, open) = (set_by_hand(dut, 0).await?, dut.class1()?);
            let connection = dut.open(&open).await?;
            dut.next_input(connection).await?;
            expect_in_force(dut, before, "after an open without a configuration").await
        })
}

fn overridden() -> Case {
    configuring("overridden", &["1.7.2", "2.2.34"])
        .requires("While attribute 113 is 1, an open is granted and its configuration is ignored.")
        .catches(&["priority-ignored"])
        .run(async |dut| {
            let before = set_by_hand(dut, 1).await?;
            for configuration in configurations(dut)? {
                let open = open_with(dut, emit(configuration))?;
                let connection = dut.open(&open).await?;
                dut.next_input(connection).await?;
                // The encoder may fall back on what it has stored, which we cannot know.
                let unchanged =
                    expect_in_force(dut, before, "after a configuration that is to be ignored")
                        .await;
                match read_all(dut).await? == configuration {
                    true => unchanged?,
                    false => dut.recommend(unchanged, "these may be the stored settings")?,
                }
                dut.close(connection).await?;
            }
            Ok(())
        })
}

fn wrong_size() -> Case {
    configuring("wrong-size", &["1.7.1"])
        .requires("A configuration of another size than 14 bytes is refused, and changes nothing.")
        .catches(&["configuration-size-unchecked"])
        .run(async |dut| {
            let before = set_by_hand(dut, 0).await?;
            for size in [12, 16] {
                let mut data = emit(configurations(dut)?[0]);
                data.resize(size, 0);
                let open = open_with(dut, data)?;
                let reply = dut.probe_open(&open).await?;
                let usual = [
                    Extended::BAD_CONFIGURATION_SIZE,
                    Extended::BAD_CONFIGURATION_PATH,
                    Extended::BAD_OR_INCONSISTENT_CONFIGURATION,
                    Extended::BAD_SEGMENT,
                ];
                dut.check_any_refusal(&format!("a configuration of {size} bytes"), &reply, &usual)?;
            }
            expect_in_force(dut, before, "after the refused opens").await
        })
}

fn wrong_value() -> Case {
    configuring("wrong-value", &["1.7.2", "2.2.5"])
        .requires("A configuration cannot set more units a revolution than the disk has.")
        .catches(&["configuration-values-unchecked"])
        .run(async |dut| {
            dut.ensure(PRIORITY, 0).await?;
            let (most, mut configuration) = (dut.physical()?.per_turn, configurations(dut)?[0]);
            configuration[2] = 2 * most;
            let open = open_with(dut, emit(configuration))?;
            if dut.probe_open(&open).await?.is_success() {
                dut.advise(
                    Mismatch::new("reply to a wrong configuration", "an error", "success"),
                    "the manual does not ask for one",
                );
            }
            match dut.read(UNITS).await? {
                units if units > most => Err(Stop::fail(UNITS, format!("at most {most}"), units)),
                _ => Ok(()),
            }
        })
}
