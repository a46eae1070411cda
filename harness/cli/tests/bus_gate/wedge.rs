//! An encoder that hangs, until its power has been cycled.

use std::{cell::Cell, rc::Rc, time::Duration};

use enconform_runner::{Case, Effects, Observer, Spec, Verdict, run_suite};
use enconform_sim::{CanNode, Encoder, Input, IpNode, Output};
use enconform_wire::can::{Bitrate, Frame};

use crate::{
    lab::{Lab, locally, options},
    results::complaints,
};

pub(crate) trait Wedgeable: Lab {
    async fn with_wedge(fault: Option<&str>, variant: Option<&str>, wedge: Wedge) -> Self;
}

/// Clones are the same one.
#[derive(Clone, Default)]
pub(crate) struct Wedge {
    /// How many more frames the encoder sends, if it is going to hang.
    frames_left: Rc<Cell<Option<usize>>>,
    /// From power-on until the firmware starts.
    boot_time: Duration,
}

impl Wedge {
    pub(crate) fn around<N>(self, node: N) -> Wedged<N> {
        Wedged { node, wedge: self, boots_at: None }
    }

    fn lets_pass(&self) -> bool {
        let left = self.frames_left.get();
        self.frames_left.set(left.map(|left| left.saturating_sub(1)));
        left != Some(0)
    }
}

pub(crate) struct Wedged<N> {
    node: N,
    wedge: Wedge,
    boots_at: Option<Duration>,
}

impl<N: Encoder> Wedged<N> {
    fn boot_if_due(&mut self, now: Duration) {
        if self.boots_at.take_if(|at| *at <= now).is_some() {
            self.node.set_power(now, true);
        }
    }
}

impl<N: Encoder> Encoder for Wedged<N> {
    fn set_power(&mut self, now: Duration, on: bool) {
        if on {
            self.boots_at.get_or_insert(now + self.wedge.boot_time);
            return self.boot_if_due(now);
        }
        self.wedge.frames_left.set(None);
        self.boots_at = None;
        self.node.set_power(now, false);
    }

    fn shaft_angle(&self, now: Duration) -> f64 {
        self.node.shaft_angle(now)
    }

    fn set_shaft_angle(&mut self, now: Duration, revolutions: f64) {
        self.node.set_shaft_angle(now, revolutions);
    }

    fn spin(&mut self, now: Duration, speed: f64, gain: f64) -> bool {
        self.node.spin(now, speed, gain)
    }

    fn set_malfunction(&mut self, now: Duration, on: bool) -> bool {
        self.node.set_malfunction(now, on)
    }
}

impl<N: CanNode + Encoder> CanNode for Wedged<N> {
    fn handle_frame(&mut self, now: Duration, frame: &Frame) {
        self.node.handle_frame(now, frame);
    }

    fn poll_frame(&mut self, now: Duration) -> Option<Frame> {
        self.boot_if_due(now);
        std::iter::from_fn(|| self.node.poll_frame(now)).find(|_| self.wedge.lets_pass())
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.node.poll_timeout().into_iter().chain(self.boots_at).min()
    }

    fn bitrate(&self) -> Bitrate {
        self.node.bitrate()
    }
}

impl<N: IpNode + Encoder> IpNode for Wedged<N> {
    fn handle_input(&mut self, now: Duration, input: Input) {
        self.node.handle_input(now, input);
    }

    fn poll_output(&mut self, now: Duration) -> Option<Output> {
        self.boot_if_due(now);
        std::iter::from_fn(|| self.node.poll_output(now)).find(|_| self.wedge.lets_pass())
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.node.poll_timeout().into_iter().chain(self.boots_at).min()
    }
}

/// Sets the wedge once the victim starts.
struct Trigger<'a> {
    victim: &'a str,
    frames: usize,
    wedge: Wedge,
}

impl Observer for Trigger<'_> {
    fn started(&mut self, case: &Spec) {
        self.wedge.frames_left.set((case.id == self.victim).then_some(self.frames));
    }
}

/// Hangs the encoder at every `stride`th frame of the first of `cases`, from the saving of its
/// settings to their restoring. `state` must read the same afterwards.
pub(crate) async fn assert_only_the_victim_fails<L: Wedgeable>(
    cases: &[Case<L::Dut>],
    stride: usize,
    boot_time: Duration,
    state: impl AsyncFn(&L) -> Vec<String>,
) {
    let victim = &*cases[0].spec().id;
    for frames in (0..).step_by(stride) {
        let wedge = Wedge { boot_time, ..Wedge::default() };
        let mut trigger = Trigger { victim, frames, wedge: wedge.clone() };
        let trial = async {
            let lab = &L::with_wedge(None, Some("commissioned"), wedge).await;
            let (before, options) = (state(lab).await, options(Effects::all(), None));
            let result =
                run_suite(cases, lab.target(), Ok(lab.bench()), &options, &mut trigger).await;
            let complaints = complaints(&result);
            assert_eq!(result.problems, [""; 0], "at frame {frames}: {complaints:?}");
            assert_eq!(state(lab).await, before, "at frame {frames}: {complaints:?}");
            result
        };
        let result = locally(trial).await;
        let (first, rest) = result.cases.split_first().unwrap();
        let context = format!("at frame {frames}: {:?}", complaints(&result));
        assert!(rest.iter().all(|case| case.verdict == Verdict::Pass), "{context}");
        if !first.notes.iter().any(|note| note.contains("switched off and on")) {
            assert_eq!(first.verdict, Verdict::Pass, "{context}");
            return assert!(frames > stride, "{victim} was over before it could hang");
        }
        assert_eq!(first.verdict, Verdict::Fail, "{context}");
    }
}
