//! The steps of the firmware that a fault or a quirk can wrap. [`crate::steps`] says how.

use std::time::Duration;

use enconform_wire::devicenet::{Choice, Header, MacId, Message, Port, Refusal};

use super::{
    device::Device, explicit::Call, objects::Outcome, position::Scaling, settings::Setting,
    timers::Timer,
};
use crate::steps::steps;

steps! {
    impl Device;

    /// Takes any frame on the bus. `mac` is the address in its identifier.
    fn hear(port: Port, mac: MacId, data: &[u8]) = plain_hear, on_hear;
    /// Takes a master's frame for this node, which is online.
    fn receive(port: Port, data: &[u8]) = plain_receive, on_receive;
    /// Takes a frame that the explicit connection has accepted.
    fn consume(header: Header, message: Message) = plain_consume, on_consume;
    /// Serves a complete request and sends the reply.
    fn answer(call: &Call) = plain_answer, on_answer;
    /// Carries out a request.
    fn serve(call: &Call) -> Outcome = plain_serve, on_serve;
    fn allocate(choice: Choice, master: MacId) -> Result<(), Refusal> = plain_allocate, on_allocate;
    fn release(choice: Choice) -> Result<(), Refusal> = plain_release, on_release;
    /// Checks a setting's new value and puts it in working memory.
    fn configure(setting: Setting, value: u32) -> Result<(), Refusal>
        = plain_configure, on_configure;
    /// The code disk's reading in the chosen direction and units, before offset and wrap.
    fn count(scaling: Scaling) -> i64 = plain_count, on_count;
    fn position(scaling: Scaling) -> u32 = plain_position, on_position;
    /// Looks for a change of state. Runs after every input and every timer.
    fn watch_input() = plain_watch_input, on_watch_input;
    /// Sends change-of-state or cyclic data, and starts the timers that follow from it.
    fn produce(data: Vec<u8>) = plain_produce, on_produce;
    /// Sends one frame from this node's address.
    fn send(port: Port, data: Vec<u8>) = plain_send, on_send;
    /// Starts a timer, or starts it again.
    fn start_timer(timer: Timer, span: Duration) = plain_start_timer, on_start_timer;
    fn expire(timer: Timer) = plain_expire, on_expire;
}
