//! Tells a restart from the changes of state that commands have caused.
//!
//! While an encoder is away its inputs are zeros, and then it passes through parameterization. But
//! zeros are also position 0, and a command may act a second late. So a restart is a change of state
//! beside zeros that no command accounts for.

use std::{collections::VecDeque, time::Duration};

use enconform_wire::interbus::{Control, State, Status};
use tokio::time::Instant;

/// No command is taken to act later than this, and zeros count for as long.
const LATEST: Duration = Duration::from_secs(3);

/// What one command may do.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cause {
    pub(super) parameterizes: bool,
    pub(super) enables: bool,
}

impl From<Control> for Cause {
    fn from(control: Control) -> Self {
        let is_shift = control.set_zero_shift;
        Self { parameterizes: is_shift || control.number != 0, enables: is_shift || control.enable }
    }
}

#[derive(Debug, Default)]
pub(super) struct Commands {
    /// Those that have not been seen to act, the oldest first.
    open: VecDeque<(Cause, Instant)>,
    /// The outputs as they are, at which an encoder may look again and again.
    standing: Option<Cause>,
    /// The outputs before those, and until when the encoder may still see them.
    fading: Option<(Cause, Instant)>,
    /// The state, and whether the inputs were zeros.
    last: Option<(State, bool)>,
    zeros_at: Option<Instant>,
    /// The parameter's number in the outputs, and in the inputs as they were last read.
    numbers: (u8, u8),
}

impl Commands {
    /// `delay` is the time to the encoder and back.
    pub(super) fn note_outputs(&mut self, control: Control, delay: Duration) {
        self.fading = self.standing.replace(control.into()).map(|it| (it, Instant::now() + delay));
        self.numbers.0 = control.number;
        self.note(control.into());
    }

    /// Commands act in their order, so once the latest is acknowledged, no earlier one explains anything.
    pub(super) fn note_number(&mut self, status: Status) {
        let is_new = std::mem::replace(&mut self.numbers.1, status.number) != status.number;
        let is_latest = status.number != 0 && status.number == self.numbers.0;
        if is_new && is_latest && status.state == State::Parameterization {
            self.open.drain(..self.open.len().saturating_sub(1));
        }
    }

    pub(super) fn note(&mut self, cause: Cause) {
        self.open.retain(|(_, given)| given.elapsed() < LATEST);
        self.open.push_back((cause, Instant::now()));
    }

    /// `false` if only a restart explains it.
    pub(super) fn explains(&mut self, state: State, is_zeros: bool) -> bool {
        self.zeros_at = is_zeros.then(Instant::now).or(self.zeros_at);
        let (before, was_zeros) = self.last.replace((state, is_zeros)).unwrap_or((state, is_zeros));
        let (is_explained, is_beside_zeros) = match (before, state) {
            (State::Operation, State::Parameterization) => {
                (self.spend(|it| &mut it.parameterizes), was_zeros)
            }
            (State::Parameterization | State::Malfunction, State::Operation) => (
                self.spend(|it| &mut it.enables),
                self.zeros_at.is_some_and(|at| at.elapsed() < LATEST),
            ),
            _ => return true,
        };
        is_explained || !is_beside_zeros
    }

    /// Commands act in their order, so those before the one that fits are over too.
    fn spend(&mut self, ability: impl Fn(&mut Cause) -> &mut bool) -> bool {
        while let Some((cause, given)) = self.open.front_mut() {
            if std::mem::take(ability(cause)) && given.elapsed() < LATEST {
                return true;
            }
            self.open.pop_front();
        }
        let fading = self.fading.filter(|&(_, until)| Instant::now() < until);
        self.standing.into_iter().chain(fading.map(|(it, _)| it)).any(|mut it| *ability(&mut it))
    }
}

#[cfg(test)]
mod tests {
    use enconform_wire::interbus::Parameter;

    use super::*;

    fn after(words: &[Control]) -> Commands {
        let mut commands = Commands::default();
        commands.explains(State::Operation, false);
        words.iter().for_each(|&word| commands.note_outputs(word, Duration::ZERO));
        commands
    }

    const START_UP: [(State, bool); 3] =
        [(State::Operation, true), (State::Parameterization, false), (State::Operation, false)];

    #[test]
    fn a_start_up_is_explained_by_a_parameter_and_an_enable_at_position_zero() {
        let mut commands =
            after(&[Control::parameter(Parameter::PRESET, 5), Control::ENABLE, Control::IDLE]);
        assert_eq!(START_UP.map(|(state, is_zeros)| commands.explains(state, is_zeros)), [true; 3]);
    }

    #[test]
    fn nor_by_an_enable_from_before_a_parameter_that_was_acknowledged() {
        let mut commands = after(&[Control::ENABLE, Control::parameter(Parameter::PRESET, 5)]);
        let number = Parameter::PRESET.0;
        commands.note_number(Status {
            state: State::Parameterization,
            number,
            vendor: false,
            data: 0,
        });
        commands.explains(State::Parameterization, false);
        assert!(!commands.explains(State::Operation, true));
    }

    #[test]
    fn and_not_by_a_parameter_alone() {
        let mut commands = after(&[Control::parameter(Parameter::PRESET, 5), Control::IDLE]);
        assert_eq!(
            START_UP.map(|(state, is_zeros)| commands.explains(state, is_zeros)),
            [true, true, false]
        );
    }
}
