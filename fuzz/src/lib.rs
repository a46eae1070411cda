//! What holds for any input to our parsers, reference encoders and masters.
//!
//! Each property is written once, here. libFuzzer reaches it through `fuzz_targets/`, and proptest
//! through `tests/properties.rs`. docs/fuzzing.md is the manual.

mod codecs;
mod encoders;
mod files;
mod masters;
mod names;
mod samples;
mod target;

use enconform_conformance::{devicenet, ethernetip, interbus, profibus};

use self::encoders::{CanPeer, IpPeer, ModbusPeer, SerialPeer};
pub use self::target::Target;

/// Each has the `check` and the `seeds` of a module, which may be generic over a bus.
macro_rules! targets {
    ($($constant:ident = $name:literal, $($module:ident)::+ $(<$bus:ty>)?;)*) => {
        $(pub static $constant: Target = Target {
            name: $name,
            check: $($module)::+::check$(::<$bus>)?,
            make_seeds: $($module)::+::seeds$(::<$bus>)?,
        };)*
        pub static TARGETS: &[&Target] = &[$(&$constant),*];
    };
}

targets! {
    DEVICENET = "devicenet", codecs::devicenet;
    SLCAN = "slcan", codecs::slcan;
    ENCAPSULATION = "encapsulation", codecs::encapsulation;
    CIP = "cip", codecs::cip;
    PROFIBUS = "profibus", codecs::profibus;
    INTERBUS = "interbus", codecs::interbus;
    TEXT = "text", files::text;
    SCRIPT = "script", files::script;
    TOML_FILES = "toml_files", files::toml;
    JSON_FILES = "json_files", files::json;
    VENDOR_FILES = "vendor_files", files::vendor;
    CAPTURES = "captures", files::capture;
    DEVICENET_ENCODER = "devicenet_encoder", encoders<CanPeer>;
    ETHERNETIP_ENCODER = "ethernetip_encoder", encoders<IpPeer>;
    PROFIBUS_ENCODER = "profibus_encoder", encoders<SerialPeer>;
    INTERBUS_ENCODER = "interbus_encoder", encoders<ModbusPeer>;
    DEVICENET_MASTER = "devicenet_master", masters<devicenet::Device>;
    ETHERNETIP_MASTER = "ethernetip_master", masters<ethernetip::Device>;
    PROFIBUS_MASTER = "profibus_master", masters<profibus::Device>;
    INTERBUS_MASTER = "interbus_master", masters<interbus::Device>;
}
