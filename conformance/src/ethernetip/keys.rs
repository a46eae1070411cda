//! Electronic keys, with which a scanner makes sure of the device that it talks to.

use enconform_runner::{Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, Service, Status},
    ethernetip::{ExtendedStatus as Extended, ForwardOpen, Key, Path, Reply, Request, Segment},
};

use super::{
    Case, Device,
    clauses::KEYS,
    device::{Need, check_refusal, edit_path},
};

/// Revisions have seven bits for the major part.
const HIGHEST_MAJOR: u8 = 0x7F;

pub(super) fn cases() -> Vec<Case> {
    vec![
        matching(),
        mismatch(
            "vendor",
            "vendor",
            "key-vendor-ignored",
            Extended::WRONG_VENDOR_OR_PRODUCT,
            |key| vec![Key { vendor: another(key.vendor), ..key }],
        ),
        mismatch(
            "product",
            "product code",
            "key-product-ignored",
            Extended::WRONG_VENDOR_OR_PRODUCT,
            |key| vec![Key { product_code: another(key.product_code), ..key }],
        ),
        mismatch(
            "device-type",
            "device type",
            "key-type-wrong-code",
            Extended::WRONG_DEVICE_TYPE,
            |key| vec![Key { device_type: another(key.device_type), ..key }],
        ),
        mismatch("revision", "revision", "key-revision-ignored", Extended::WRONG_REVISION, |key| {
            let major = Key { major: key.major % HIGHEST_MAJOR + 1, ..key };
            let minor = |minor| (minor != 0).then_some(Key { minor, ..key });
            let minors = [key.minor.wrapping_add(1), key.minor.saturating_sub(1)].map(minor);
            [major]
                .into_iter()
                .chain(minors.into_iter().flatten().filter(|_| key.major != 0))
                .collect()
        }),
        compatible(),
        format(),
        in_a_request(),
    ]
}

/// Never 0, which would match anything.
fn another(value: u16) -> u16 {
    value % u16::MAX + 1
}

async fn own_key(dut: &mut Device) -> Outcome<Key> {
    let [major, minor] = dut.get_sized(Attribute::REVISION).await?;
    Ok(Key {
        vendor: u16::from_le_bytes(dut.get_sized(Attribute::VENDOR).await?),
        device_type: u16::from_le_bytes(dut.get_sized(Attribute::DEVICE_TYPE).await?),
        product_code: u16::from_le_bytes(dut.get_sized(Attribute::PRODUCT_CODE).await?),
        compatible: false,
        major: major & HIGHEST_MAJOR,
        minor,
    })
}

/// Class 1 where there is that, since scanners key those connections.
fn keyed(dut: &mut Device, key: Key) -> Outcome<ForwardOpen> {
    let mut open = if dut.has(Need::Io) { dut.class1()? } else { dut.class3() };
    edit_path(&mut open, |path| path.0.insert(0, Segment::Key(key)));
    Ok(open)
}

async fn try_key(dut: &mut Device, key: Key) -> Outcome<Reply> {
    let open = keyed(dut, key)?;
    dut.probe_open(&open).await
}

async fn expect_accepted(dut: &mut Device, what: &str, key: Key) -> Outcome {
    match try_key(dut, key).await? {
        reply if reply.is_success() => Ok(()),
        refusal => Err(Stop::fail(format!("reply to {what}"), "success", refusal)),
    }
}

/// The device's own key, for a case that shows nothing unless that is taken.
async fn accepted_key(dut: &mut Device) -> Outcome<Key> {
    expect_own_key_accepted(dut).await.map_err(|stop| match stop {
        Stop::Warn(finding) => Stop::skip(format!("the device takes no key: {}", finding.message)),
        other => other,
    })
}

async fn expect_own_key_accepted(dut: &mut Device) -> Outcome<Key> {
    if !dut.has(Need::Io) {
        Need::Class3.demand(dut)?;
        dut.prove_class3().await?;
    }
    let key = own_key(dut).await?;
    let reply = try_key(dut, key).await?;
    let of_keys =
        [Extended::WRONG_VENDOR_OR_PRODUCT, Extended::WRONG_DEVICE_TYPE, Extended::WRONG_REVISION];
    let refusal = Stop::fail("reply to the device's own key", "success", &reply);
    match reply.extended_status() {
        _ if reply.is_success() => Ok(key),
        code if dut.has(Need::Io) || code.is_some_and(|it| of_keys.contains(&it)) => Err(refusal),
        _ => Err(refusal.excused("that class 3 takes a key is inferred")),
    }
}

fn matching() -> Case {
    Case::protocol("key/matching")
        .requires(
            "An open with the device's own key is granted, and a field of 0 matches anything.",
        )
        .clause(KEYS)
        .catches(&["key-zero-refused"])
        .run(async |dut| {
            let key = expect_own_key_accepted(dut).await?;
            expect_accepted(dut, "a key of zeros", Key::default()).await?;
            expect_accepted(dut, "a key with minor revision 0", Key { minor: 0, ..key }).await
        })
}

fn mismatch(
    name: &str,
    field: &'static str,
    fault: &str,
    code: Extended,
    wrong: fn(Key) -> Vec<Key>,
) -> Case {
    Case::protocol(&format!("key/{name}"))
        .requires(format!("An open whose key has another {field} gets 01/{:04X}.", code.0))
        .clause(KEYS)
        .catches(&[fault])
        .run(async move |dut| {
            for key in wrong(accepted_key(dut).await?) {
                check_refusal(&format!("another {field}"), &try_key(dut, key).await?, &[code])?;
            }
            Ok(())
        })
}

fn compatible() -> Case {
    Case::protocol("key/compatible")
        .requires("A compatible key fits the same major revision, up to the device's minor one.")
        .clause(KEYS)
        .catches(&["compatible-key-refused", "compatible-key-any-minor"])
        .run(async |dut| {
            let key = Key { compatible: true, ..accepted_key(dut).await? };
            if key.major == 0 || key.minor == 0 {
                return Err(Stop::skip("a part of the device's revision is 0"));
            }
            expect_accepted(dut, "a compatible key of the same revision", key).await?;
            expect_accepted(dut, "a compatible key of minor revision 1", Key { minor: 1, ..key })
                .await?;
            let later_major = Key { major: key.major + 1, ..key };
            let later_minor = key.minor.checked_add(1).map(|minor| Key { minor, ..key });
            for later in
                later_minor.into_iter().chain((key.major < HIGHEST_MAJOR).then_some(later_major))
            {
                let reply = try_key(dut, later).await?;
                check_refusal(
                    "a compatible key of a later revision",
                    &reply,
                    &[Extended::WRONG_REVISION],
                )?;
            }
            Ok(())
        })
}

fn format() -> Case {
    Case::protocol("key/format")
        .requires("A key of an unknown format is refused with 01/0315.")
        .clause(KEYS)
        .catches(&["key-format-ignored"])
        .run(async |dut| {
            let key = accepted_key(dut).await?;
            let mut open = keyed(dut, key)?;
            open.path[1] = 3;
            let reply = dut.probe_open(&open).await?;
            dut.check_any_refusal("key format 3", &reply, &[Extended::BAD_SEGMENT])
        })
}

fn in_a_request() -> Case {
    Case::protocol("key/in-a-request")
        .requires("A key in the path of an unconnected request is checked too, and a wrong one gets error 25.")
        .clause(KEYS)
        .advisory()
        .catches(&["request-key-ignored"])
        .run(async |dut| {
            let get_with = |key| {
                let mut path = Path::from(Attribute::VENDOR);
                path.0.insert(0, Segment::Key(key));
                Request::new(Service::GET, path, &[])
            };
            let key = own_key(dut).await?;
            dut.demand(&get_with(key)).await?;
            let wrong = get_with(Key { product_code: another(key.product_code), ..key });
            dut.expect_refusal("a wrong key", &wrong, &[Status::KEY_FAILURE]).await
        })
}
