//! The AI25's input assemblies, byte for byte against its attributes.

use enconform_runner::{Ability, Mismatch, Outcome, Stop};

use super::{
    Case, Device,
    device::{Input, Need},
    fields::*,
    table::{ai25, writing},
    velocity::is_about,
    warnings::raise_warning,
};

/// A position, then the fields of `motion`, then a byte of flags if it has one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub(super) instance: u16,
    pub(super) position: Field,
    pub(super) motion: &'static [Field],
    pub(super) flags: bool,
}

const fn layout(instance: u16, position: Field, motion: &'static [Field], flags: bool) -> Layout {
    Layout { instance, position, motion, flags }
}

/// Tables 4 to 12.
pub(super) const LAYOUTS: [Layout; 9] = [
    layout(1, POSITION, &[], false),
    layout(100, SCALED_POSITION, &[], false),
    layout(101, SCALED_POSITION, &[], true),
    layout(102, SCALED_POSITION, &[VELOCITY], true),
    layout(103, SCALED_POSITION, &[VELOCITY, ACCELERATION], true),
    layout(104, WIDE_SCALED_POSITION, &[], false),
    layout(105, WIDE_SCALED_POSITION, &[], true),
    layout(106, WIDE_SCALED_POSITION, &[VELOCITY], true),
    layout(107, WIDE_SCALED_POSITION, &[VELOCITY, ACCELERATION], true),
];

const FAULTS: [&[&str]; 9] = [
    &["assembly-1-scaled"],
    &["assembly-100-unscaled"],
    &["assembly-101-flags-swapped"],
    &["assembly-102-padded"],
    &["assembly-103-flags-missing"],
    &["assembly-104-upper-garbage", "wide-assemblies-unscaled"],
    &["assembly-105-short"],
    &["assembly-106-missing"],
    &["assembly-107-big-endian"],
];

impl Layout {
    pub(super) fn input(self) -> Input {
        let size = self.position.size() + 4 * self.motion.len() + usize::from(self.flags);
        Input { instance: self.instance, size: size as u16 }
    }
}

pub(super) fn cases() -> Vec<Case> {
    let each = LAYOUTS.into_iter().zip(FAULTS).map(|(layout, faults)| one(layout, faults));
    [as_found()].into_iter().chain(each).chain([in_motion(), produced(), live()]).collect()
}

async fn check_position(dut: &mut Device, place: &str, field: Field, carried: i64) -> Outcome {
    let (what, read) = (format!("position in {place}, against {field}"), dut.read(field).await?);
    let is_scaled = field != WIDE_POSITION && field != dut.plain_view().position;
    let ring = dut.ring_of(if is_scaled { View::SCALED } else { dut.plain_view() }).await?;
    dut.check_same_position(what, ring, read, carried)
}

/// `data`, which the assembly has just given, against the attributes as they read now.
pub(super) async fn check_data(dut: &mut Device, layout: Layout, data: &[u8]) -> Outcome {
    let place = format!("assembly {}", layout.instance);
    Mismatch::check(format!("length of {place}"), layout.input().size.into(), data.len())?;
    let (position, rest) = data.split_at(layout.position.size());
    let carried = layout.position.decode(position).unwrap_or_default();

    if dut.survey.field(layout.position).is_some()
        && let Err(stop) = check_position(dut, &place, layout.position, carried).await
    {
        let may_be_unscaled = layout.position == WIDE_SCALED_POSITION;
        if !may_be_unscaled || check_position(dut, &place, WIDE_POSITION, carried).await.is_err() {
            return Err(stop);
        }
        dut.recommend(Err(stop), "table 13 does not say whether it is attribute 100 or 101")?;
    }
    // Flicker makes both jump about from one reading to the next.
    for (&field, bytes) in layout.motion.iter().zip(rest.chunks(4)) {
        let is_calm = dut.is_steady() || field == VELOCITY && !dut.is_at_rest();
        let carried = field.decode(bytes).unwrap_or_default();
        match dut.read_if_there(field).await? {
            Some(read) if is_calm && !is_about(read as f64, carried) => {
                return Err(Stop::fail(format!("{} in {place}", field.name), read, carried));
            }
            _ => {}
        }
    }
    let flags = [ALARM_FLAG, WARNING_FLAG].into_iter().zip(0..).filter(|_| layout.flags);
    for (field, bit) in flags {
        if let Some(read) = dut.read_if_there(field).await? {
            let what = format!("bit {bit} of the last byte of {place}, against {field}");
            Mismatch::check(what, read, (data[data.len() - 1] >> bit & 1).into())?;
        }
    }
    Ok(())
}

pub(super) async fn expect_assembly(dut: &mut Device, layout: Layout) -> Outcome {
    dut.eventually(async |dut| {
        let data = dut.get(layout.input().data()).await?;
        check_data(dut, layout, &data).await
    })
    .await
}

fn as_found() -> Case {
    ai25("assemblies/as-found", &["1.5", "1.6.3"])
        .requires("All nine input assemblies can be read, and agree with the attributes.")
        .catches(&["assembly-106-missing", "assembly-102-padded"])
        .run(async |dut| {
            for layout in LAYOUTS {
                expect_assembly(dut, layout).await?;
            }
            Ok(())
        })
}

fn one(layout: Layout, catches: &[&str]) -> Case {
    let section = if layout.instance == 1 { "1.6.1" } else { "1.6.2" };
    let mut parts: Vec<&str> =
        [layout.position].iter().chain(layout.motion).map(|field| field.name).collect();
    parts.extend(layout.flags.then_some("flags"));
    writing(&format!("assemblies/{}", layout.instance), &[section, "1.6.3"], Need::Scaling)
        .requires(format!(
            "With scaling on and a warning up, assembly {} holds just this: {}.",
            layout.instance,
            parts.join("; ")
        ))
        .catches(catches)
        .run(async move |dut| {
            dut.use_scaling(dut.coarse_scaling()?).await?;
            if layout.flags {
                raise_warning(dut).await?;
            }
            expect_assembly(dut, layout).await
        })
}

fn in_motion() -> Case {
    writing("assemblies/in-motion", &["1.6.2"], Need::Settings)
        .requires("While the shaft speeds up, velocity and acceleration are each in their place.")
        .bench(Ability::Spin)
        .catches(&["assembly-103-motion-swapped"])
        .run(async |dut| {
            dut.write(VELOCITY_FORMAT, format::PER_SECOND).await?;
            dut.write(VELOCITY_SOURCE, 1).await?;
            for layout in LAYOUTS.into_iter().filter(|layout| !layout.motion.is_empty()) {
                dut.spin(10.0, 0.25).await?;
                expect_assembly(dut, layout).await?;
            }
            Ok(())
        })
}

fn produced() -> Case {
    writing("assemblies/produced", &["1.5", "3.1", "5.4"], Need::Scaling)
        .requires("Each of the nine can be opened for class 1, and then carries the same bytes.")
        .needs(Need::Io)
        .catches(&["produces-wrong-assembly"])
        .run(async |dut| {
            dut.use_scaling(dut.coarse_scaling()?).await?;
            raise_warning(dut).await?;
            for layout in LAYOUTS {
                let open = dut.class1_of(layout.input())?;
                let connection = dut.open(&open).await?;
                dut.eventually(async |dut| {
                    let data = dut.next_input(connection).await?.data;
                    check_data(dut, layout, &data).await
                })
                .await?;
                dut.close(connection).await?;
            }
            Ok(())
        })
}

fn live() -> Case {
    writing("assemblies/live", &["3.1", "5.5.3"], Need::Scaling)
        .requires("A preset shows in class 1 data that is flowing, with a new sequence count.")
        .needs(Need::Io)
        .needs(Need::Preset)
        .catches(&["produced-data-stale", "count-stuck"])
        .run(async |dut| {
            let (layout, scaling) = (LAYOUTS[4], dut.coarse_scaling()?);
            dut.use_scaling(scaling).await?;
            dut.write(SCALED_PRESET, scaling.total / 4).await?;
            let open = dut.class1_of(layout.input())?;
            let connection = dut.open(&open).await?;
            let before = dut.next_input(connection).await?;
            dut.write(SCALED_PRESET, scaling.total / 4 * 3).await?;
            dut.eventually(async |dut| {
                let after = dut.next_input(connection).await?;
                check_data(dut, layout, &after.data).await?;
                match after.data != before.data && after.count == before.count {
                    true => Err(Stop::fail("sequence count of new data", "another", after.count)),
                    false => Ok(()),
                }
            })
            .await
        })
}
