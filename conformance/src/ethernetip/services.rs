//! The services of table 28 that store, restore and reset.
//!
//! Table 16 marks the settings as non-volatile, yet there is a Save. So an encoder that stores each
//! write at once passes as well as one that waits for a Save.

use enconform_master::ethernetip::{RESET_ATTRIBUTE, RESTORE_ATTRIBUTE, STORE_ATTRIBUTE};
use enconform_runner::{Draft, Effects, Outcome, Stop};
use enconform_wire::{
    cip::{ClassId, Object, Service, Status},
    ethernetip::Request,
};

use super::{
    Case, Device, clauses::manual, device::Need, fields::*, limits::set_limits, table::writing,
};
use crate::oracle::Resolution;

const LOWEST: i64 = i32::MIN as i64;
const HIGHEST: i64 = i32::MAX as i64;
/// All that table 16 gives a default for.
const DEFAULTS: [(Field, i64); 7] = [
    (DIRECTION, 0),
    (SCALING, 1),
    (VELOCITY_FORMAT, format::PER_SECOND),
    (MIN_VELOCITY, LOWEST),
    (MAX_VELOCITY, HIGHEST),
    (MIN_ACCELERATION, LOWEST),
    (MAX_ACCELERATION, HIGHEST),
];
/// The attribute that a service is to act on, and one that it is to leave alone.
pub(super) const PAIR: [Field; 2] = [MAX_VELOCITY, MAX_ACCELERATION];
const STORES_AT_ONCE: &str =
    "Restore changed nothing, so the encoder may store each write at once: `storage/restore` tells";
/// Rockwell's encoders take this with their Reset.
const FACTORY: u8 = 1;

type Settings = Vec<(Field, i64)>;

pub(super) fn cases() -> Vec<Case> {
    vec![save_and_restore(), store_attribute(), restore_attribute(), reset_attribute(), reset()]
}

pub(super) fn storing(id: &str, need: Need) -> Draft<Device> {
    writing(id, &["2.3"], need).effects(Effects::FLASH)
}

/// Writes the first or the second of two sets, which differ in every setting, and gives it. The
/// first differs from every default too.
async fn write_set(dut: &mut Device, second: bool) -> Outcome<Settings> {
    let (coarse, n) = (dut.coarse_scaling()?, i64::from(second));
    let resolution = Resolution::of(coarse.per_turn << n, coarse.turns());
    dut.use_scaling(resolution).await?;
    let limits = [10 + n, 200 + n];
    set_limits(dut, [LOW_LIMIT, HIGH_LIMIT], limits).await?;
    let mut settings = vec![
        (DIRECTION, 1 - n),
        (SCALING_TYPE, 1 - n),
        (SCALING, n),
        (VELOCITY_FORMAT, if second { format::PER_100_MS } else { format::RPM }),
        (VELOCITY_SOURCE, n),
        (PRIORITY, 1 - n),
        (MIN_VELOCITY, -mark(n)),
        (MAX_VELOCITY, mark(n)),
        (MIN_ACCELERATION, -mark(n + 2)),
        (MAX_ACCELERATION, mark(n + 2)),
    ];
    for &(field, value) in &settings {
        dut.write(field, value).await?;
    }
    settings.extend([
        (UNITS, resolution.per_turn),
        (TOTAL, resolution.total),
        (LOW_LIMIT, limits[0]),
        (HIGH_LIMIT, limits[1]),
    ]);
    Ok(settings)
}

pub(super) async fn expect_all(dut: &mut Device, settings: &[(Field, i64)], when: &str) -> Outcome {
    for &(field, value) in settings {
        dut.expect(field, value, when).await?;
    }
    Ok(())
}

pub(super) async fn save_first_set(dut: &mut Device) -> Outcome<Settings> {
    let saved = write_set(dut, false).await?;
    dut.call_service(Service::SAVE, &[]).await?;
    Ok(saved)
}

fn save_and_restore() -> Case {
    storing("services/save-and-restore", Need::Scaling)
        .requires("Restore brings back every setting as Save has stored it.")
        .catches(&["save-does-nothing", "save-skips-setpoints", "restore-loads-defaults"])
        .run(async |dut| {
            let saved = save_first_set(dut).await?;
            let later = write_set(dut, true).await?;
            dut.call_service(Service::RESTORE, &[]).await?;
            match dut
                .eventually(async |dut| expect_all(dut, &saved, "after Save and Restore").await)
                .await
            {
                Err(_) if expect_all(dut, &later, "").await.is_ok() => {
                    Err(Stop::skip(STORES_AT_ONCE))
                }
                restored => restored,
            }
        })
}

/// The manual gives these services no request format. The attribute goes into the path, as in a Get.
async fn call_on(dut: &mut Device, service: Service, field: Field) -> Outcome {
    let mut reply = dut.request(&Request::new(service, field.attribute(), &[])).await?;
    if reply.status == Status::SERVICE_UNSUPPORTED {
        let of_class = Object::new(ClassId::POSITION_SENSOR, 0).attribute(field.id);
        reply = dut.request(&Request::new(service, of_class, &[])).await?;
    }
    let refused = Stop::fail(format!("reply to service {service}"), "success", &reply);
    match reply.status {
        Status::SUCCESS => dut.await_online().await,
        Status::SERVICE_UNSUPPORTED => Err(refused),
        _ => Err(refused.excused("the manual gives no request format")),
    }
}

/// The nth of some values that any setpoint can hold.
pub(super) fn mark(n: i64) -> i64 {
    1000 + n
}

pub(super) async fn write_pair(dut: &mut Device, n: i64) -> Outcome {
    for field in PAIR {
        dut.write(field, mark(n)).await?;
    }
    Ok(())
}

pub(super) async fn expect_pair(dut: &mut Device, values: [i64; 2], when: &str) -> Outcome {
    let pair = [(PAIR[0], values[0]), (PAIR[1], values[1])];
    dut.eventually(async |dut| expect_all(dut, &pair, when).await).await
}

/// Stores mark 1 in both, and leaves mark 2 in force. Ends the case if every write stores itself.
async fn store_one_and_write_two(dut: &mut Device) -> Outcome {
    write_pair(dut, 1).await?;
    dut.call_service(Service::SAVE, &[]).await?;
    write_pair(dut, 2).await?;
    dut.call_service(Service::RESTORE, &[]).await?;
    if expect_pair(dut, [mark(1); 2], "").await.is_err() {
        return Err(Stop::skip(
            "Restore does not bring back what was saved, so this cannot be seen",
        ));
    }
    write_pair(dut, 2).await
}

fn store_attribute() -> Case {
    storing("services/store-attribute", Need::Zero)
        .requires("Service 66 stores one attribute, and no other.")
        .catches(&["store-single-does-nothing", "store-single-stores-all"])
        .run(async |dut| {
            store_one_and_write_two(dut).await?;
            call_on(dut, STORE_ATTRIBUTE, PAIR[0]).await?;
            write_pair(dut, 3).await?;
            dut.call_service(Service::RESTORE, &[]).await?;
            expect_pair(dut, [mark(2), mark(1)], "after attribute 28 was stored, and all restored")
                .await
        })
}

fn restore_attribute() -> Case {
    storing("services/restore-attribute", Need::Zero)
        .requires("Service 67 restores one attribute, and no other.")
        .catches(&["restore-single-restores-all"])
        .run(async |dut| {
            store_one_and_write_two(dut).await?;
            call_on(dut, RESTORE_ATTRIBUTE, PAIR[0]).await?;
            expect_pair(dut, [mark(1), mark(2)], "after attribute 28 was restored").await
        })
}

fn reset_attribute() -> Case {
    storing("services/reset-attribute", Need::Zero)
        .requires("Service 68 gives one attribute its default, and no other.")
        .effects(Effects::RESET)
        .catches(&["reset-single-does-nothing", "reset-single-resets-all"])
        .run(async |dut| {
            write_pair(dut, 1).await?;
            call_on(dut, RESET_ATTRIBUTE, PAIR[0]).await?;
            expect_pair(dut, [HIGHEST, mark(1)], "after attribute 28 was reset").await
        })
}

fn reset() -> Case {
    storing("services/reset", Need::Scaling)
        .requires("Reset gives every setting the default of table 16.")
        .clause(manual("2.1.1"))
        .needs(Need::Preset)
        .effects(Effects::RESET)
        .catches(&["reset-keeps-direction", "default-scaling-off", "default-minimum-zero"])
        .run(async |dut| {
            let saved = save_first_set(dut).await?;
            let reply = dut.try_service(Service::RESET, &[]).await?;
            dut.await_online().await?;
            let has_reset =
                async |dut: &mut Device| expect_all(dut, &DEFAULTS, "after Reset").await;
            if reply.is_success() {
                match dut.eventually(has_reset).await {
                    Err(_) if expect_all(dut, &saved, "").await.is_ok() => {}
                    reset => return reset,
                }
            }
            dut.context.note("Reset acts only with type 1");
            dut.call_service(Service::RESET, &[FACTORY]).await?;
            dut.eventually(has_reset).await
        })
}
