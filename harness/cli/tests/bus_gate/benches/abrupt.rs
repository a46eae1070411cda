//! Benches whose shaft jumps to its goal, and misses it by all that it may.

use std::{cell::Cell, rc::Rc, time::Duration};

use enconform_link::control::{Command, ControlPort};
use enconform_runner::{Bench, Drive};
use fastrand::Rng;
use tokio::time::{Instant, sleep};

use super::port;

const PATIENCE: Duration = Duration::from_secs(120);
const BOOT_TIME: Duration = Duration::from_secs(4);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Mover {
    drive: Drive,
    /// Before each action, and again after it.
    delay: Duration,
}

pub(crate) const MOTOR: Mover =
    Mover { drive: Drive { accuracy: 0.5 / 360.0, reach: 20.0 }, delay: Duration::from_secs(2) };
pub(crate) const HAND: Mover =
    Mover { drive: Drive { accuracy: 10.0 / 360.0, reach: 4.0 }, delay: Duration::from_secs(45) };

impl Mover {
    /// Like a bench file's, it does nothing where the shaft or the power is as it is asked for.
    pub(crate) async fn bench(self, mut control: ControlPort, seed: u64) -> Bench {
        let mut meant = control.call(Command::Angle).await.unwrap();
        let (mut rng, mut is_on) = (Rng::with_seed(seed), true);
        let obey = async move |command| {
            let goal = match command {
                Command::Turn(by) => meant + by,
                Command::TurnTo(angle) => angle,
                _ => meant,
            };
            let action = match command {
                Command::Turn(_) | Command::TurnTo(_) if goal != meant => {
                    // Half of the turns miss by as much as they may.
                    let error = (4.0 * rng.f64() - 2.0).clamp(-1.0, 1.0);
                    Command::TurnTo(goal + error * self.drive.accuracy)
                }
                Command::Power(on) if std::mem::replace(&mut is_on, on) != on => command,
                Command::Fault(_) | Command::Corrupt(_) => command,
                _ => return meant,
            };
            sleep(self.delay).await;
            control.call(action).await.unwrap();
            sleep(self.delay).await;
            meant = goal;
            meant
        };
        Bench::over(port(PATIENCE, obey)).driven_by(self.drive)
    }
}

/// An exact bench, and when a slow device will have started after its first power cycle.
pub(crate) fn restarting(mut control: ControlPort) -> (Bench, Rc<Cell<Option<Instant>>>) {
    let started_at = Rc::new(Cell::new(None));
    let (shared, mut is_on) = (started_at.clone(), true);
    let obey = async move |command| {
        if let Command::Power(on) = command
            && !std::mem::replace(&mut is_on, on)
        {
            shared.set(shared.get().or(Some(Instant::now() + BOOT_TIME)));
        }
        control.call(command).await.unwrap()
    };
    (Bench::over(port(PATIENCE, obey)), started_at)
}
