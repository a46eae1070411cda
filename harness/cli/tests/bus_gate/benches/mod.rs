//! Benches that stand in front of the simulator's control port, and are as slow and inexact as real ones.

pub(crate) mod abrupt;
pub(crate) mod gradual;

use std::time::Duration;

use enconform_link::control::{Command, ControlPort};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader, duplex},
    task::spawn_local,
};

/// A control port that `obey` answers with the shaft's angle.
fn port(patience: Duration, mut obey: impl AsyncFnMut(Command) -> f64 + 'static) -> ControlPort {
    let (near, far) = duplex(256);
    spawn_local(async move {
        let mut lines = BufReader::new(far).lines();
        while let Ok(Some(line)) = lines.next_line().await {
            let answer = format!("ok {}\n", obey(line.parse().unwrap()).await);
            lines.get_mut().write_all(answer.as_bytes()).await.ok();
        }
    });
    ControlPort::new(near).with_patience(patience)
}
