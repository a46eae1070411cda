//! Benches whose shaft passes through other angles on its way, and can spin.

use std::time::Duration;

use enconform_link::control::{Command, ControlPort};
use enconform_runner::{Bench, Drive};
use fastrand::Rng;
use tokio::time::sleep;

use super::port;

const SPEED_ERROR: f64 = 0.04;
/// A turn passes through this many angles on its way.
const STAGES: u32 = 4;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Actor {
    degrees: f64,
    reach: f64,
    time: Duration,
}

pub(crate) const MOTOR: Actor = Actor { degrees: 0.5, reach: 20.0, time: Duration::from_secs(2) };
pub(crate) const HAND: Actor = Actor { degrees: 10.0, reach: 4.0, time: Duration::from_secs(25) };
/// Outlasts every time-out of a connection.
pub(crate) const DAWDLER: Actor = Actor { time: Duration::from_secs(150), ..HAND };

impl Actor {
    pub(crate) async fn bench(self, mut simulator: ControlPort, seed: u64) -> Bench {
        let mut rng = Rng::with_seed(seed);
        let mut error = move || 2.0 * rng.f64() - 1.0;
        let mut meant = simulator.call(Command::Angle).await.unwrap();
        let (mut is_on, mut has_spun) = (true, false);
        let obey = async move |command| {
            let before = meant;
            match command {
                Command::Turn(by) => meant += by,
                // A motor that has spun is only stopped, and does not know where.
                Command::TurnTo(_) if std::mem::take(&mut has_spun) => {
                    meant = simulator.call(Command::Turn(0.0)).await.unwrap();
                    return 0.0;
                }
                Command::TurnTo(angle) => meant = angle,
                Command::Angle => {}
                Command::Power(on) if std::mem::replace(&mut is_on, on) == on => {}
                mut command => {
                    if let Command::Spin { speed, gain } = &mut command {
                        let factor = 1.0 + SPEED_ERROR * error();
                        (*speed, *gain, has_spun) = (*speed * factor, *gain * factor, true);
                    }
                    simulator.call(command).await.unwrap();
                    sleep(self.time).await;
                }
            }
            if meant != before {
                let end = meant + self.degrees / 360.0 * error();
                for stage in (0..STAGES).rev() {
                    sleep(self.time / STAGES).await;
                    let left = (end - before) * f64::from(stage) / f64::from(STAGES);
                    simulator.call(Command::TurnTo(end - left)).await.unwrap();
                }
            }
            meant
        };
        let drive = Drive { accuracy: self.degrees / 360.0, reach: self.reach };
        Bench::over(port(2 * self.time, obey)).driven_by(drive)
    }
}
