//! A reference encoder with a [`Tamperer`] between it and its link.

use std::{collections::VecDeque, rc::Rc, time::Duration};

use enconform_link::control::Command;
use enconform_sim::{CanNode, Encoder, Input, IpNode, Output, SerialNode};
use enconform_wire::can::{Bitrate, Frame};

use super::{Tamperer, framing::Framing};

pub(crate) struct Tampered<Node, Reply> {
    node: Node,
    tamperer: Option<Rc<dyn Tamperer>>,
    framing: Framing<Reply>,
    /// In the order of their times, so a later reply can overtake one that is delayed.
    held: VecDeque<(Duration, Reply)>,
}

impl<Node, Reply: Clone + PartialEq> Tampered<Node, Reply> {
    pub(crate) fn new(
        node: Node,
        tamperer: Option<Rc<dyn Tamperer>>,
        framing: Framing<Reply>,
    ) -> Self {
        Self { node, tamperer, framing, held: VecDeque::new() }
    }

    fn poll(
        &mut self,
        now: Duration,
        poll: fn(&mut Node, Duration) -> Option<Reply>,
    ) -> Option<Reply> {
        let Some(tamperer) = &self.tamperer else { return poll(&mut self.node, now) };
        while let Some(reply) = poll(&mut self.node, now) {
            let unharmed = (vec![reply.clone()], Duration::ZERO);
            let action = tamperer.next_action((self.framing.bytes)(&reply));
            let fate = action.map(|action| action.apply(reply, &self.framing));
            let fate = fate.filter(|fate| *fate != unharmed).inspect(|_| tamperer.note_change());
            let (replies, delay) = fate.unwrap_or(unharmed);
            for reply in replies {
                let place = self.held.partition_point(|(due, _)| *due <= now + delay);
                self.held.insert(place, (now + delay, reply));
            }
        }
        self.held.front().filter(|(due, _)| *due <= now)?;
        tamperer.note_delivery();
        self.held.pop_front().map(|(_, reply)| reply)
    }

    fn or_sooner(&self, due: Option<Duration>) -> Option<Duration> {
        due.into_iter().chain(self.held.front().map(|(due, _)| *due)).min()
    }
}

impl<Node: Encoder, Reply> Encoder for Tampered<Node, Reply> {
    fn set_power(&mut self, now: Duration, on: bool) {
        self.node.set_power(now, on);
    }

    fn shaft_angle(&self, now: Duration) -> f64 {
        self.node.shaft_angle(now)
    }

    fn set_shaft_angle(&mut self, now: Duration, revolutions: f64) {
        self.node.set_shaft_angle(now, revolutions);
    }

    fn obey(&mut self, now: Duration, command: Command) -> Option<f64> {
        self.node.obey(now, command)
    }
}

impl<Node: CanNode> CanNode for Tampered<Node, Frame> {
    fn handle_frame(&mut self, now: Duration, frame: &Frame) {
        self.node.handle_frame(now, frame);
    }

    fn poll_frame(&mut self, now: Duration) -> Option<Frame> {
        self.poll(now, Node::poll_frame)
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.or_sooner(self.node.poll_timeout())
    }

    fn bitrate(&self) -> Bitrate {
        self.node.bitrate()
    }
}

impl<Node: SerialNode> SerialNode for Tampered<Node, Vec<u8>> {
    fn handle_octets(&mut self, now: Duration, octets: &[u8]) {
        self.node.handle_octets(now, octets);
    }

    fn poll_octets(&mut self, now: Duration) -> Option<Vec<u8>> {
        self.poll(now, Node::poll_octets)
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.or_sooner(self.node.poll_timeout())
    }
}

impl<Node: IpNode> IpNode for Tampered<Node, Output> {
    fn handle_input(&mut self, now: Duration, input: Input) {
        self.node.handle_input(now, input);
    }

    fn poll_output(&mut self, now: Duration) -> Option<Output> {
        self.poll(now, Node::poll_output)
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.or_sooner(self.node.poll_timeout())
    }
}
