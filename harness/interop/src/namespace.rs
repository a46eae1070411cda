//! A Linux network namespace that has only a loopback interface.

use std::{
    ffi::OsStr,
    process::{Command, Stdio},
};

use crate::Background;

/// The namespace lives as long as the shell that made it, which ends with its input.
const SET_UP: &str =
    "ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && echo up && exec cat";

pub(crate) struct Namespace(Background);

impl Namespace {
    pub(crate) fn new() -> Self {
        let mut unshare = Command::new("unshare");
        unshare.args(["--map-root-user", "--net", "sh", "-c", SET_UP]).stdin(Stdio::piped());
        Self(Background::until_ready(&mut unshare).0)
    }

    pub(crate) fn command(&self, program: &OsStr) -> Command {
        let (mut nsenter, Self(Background(holder))) = (Command::new("nsenter"), self);
        nsenter.args(["--user", "--net", "--preserve-credentials", "--target"]);
        nsenter.arg(holder.id().to_string()).arg("--").arg(program);
        nsenter
    }
}
