//! Chapters 8 to 10 of the RM7's manual, frame for frame. The frames are in scripts/devicenet.

use enconform_runner::script;

use super::Case;

macro_rules! scripts {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../../scripts/devicenet/", $name, ".scn")))),*]
    };
}

const SCRIPTS: [(&str, &str); 9] = scripts![
    "polled-mode",
    "change-of-state-mode",
    "set-direction",
    "set-resolution-per-revolution",
    "set-total-resolution",
    "set-preset",
    "set-baud-rate",
    "set-mac-id",
    "save",
];

pub(super) fn cases() -> Vec<Case> {
    let compile = |(name, source)| {
        script::compile(&format!("manual/{name}"), &format!("{name}.scn"), source)
            .unwrap_or_else(|error| panic!("a built-in script is wrong: {error}"))
    };
    SCRIPTS.map(compile).into()
}
