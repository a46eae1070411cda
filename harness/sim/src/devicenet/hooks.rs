//! The steps of the firmware that a fault or a quirk can wrap.
//!
//! Each step `x` has a plain body `plain_x` and an installer `on_x`. A hook runs in place of the
//! step and is lifted off while it runs, so by calling `x` itself it reaches the next hook, and in
//! the end the plain body. It can thus edit the arguments or the result, act before or after the
//! step, or leave the step out. What it must remember, it captures.
//!
//! ```text
//! device.on_send(|device, port, data| {
//!     if port != Port::PollReply {
//!         device.send(port, data);
//!     }
//! });
//! ```

use std::time::Duration;

use enconform_wire::devicenet::{Choice, Header, MacId, Message, Port, Refusal};

use super::{
    device::Device, explicit::Call, objects::Outcome, position::Scaling, settings::Setting,
    timers::Timer,
};

macro_rules! steps {
    ($(
        $(#[$doc:meta])*
        fn $step:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? = $plain:ident, $on:ident;
    )*) => {
        /// For each step, its hooks from the innermost to the outermost.
        #[derive(Default)]
        pub(crate) struct Hooks {
            $($step: Vec<Box<dyn FnMut(&mut Device, $($type),*) $(-> $result)? + Send>>,)*
        }

        impl Device {$(
            $(#[$doc])*
            pub(crate) fn $step(&mut self, $($argument: $type),*) $(-> $result)? {
                let Some(mut hook) = self.hooks.$step.pop() else {
                    return self.$plain($($argument),*);
                };
                let result = hook(self, $($argument),*);
                self.hooks.$step.push(hook);
                result
            }

            /// Installs `hook` inside those that the step already has.
            pub(crate) fn $on(
                &mut self,
                hook: impl FnMut(&mut Device, $($type),*) $(-> $result)? + Send + 'static,
            ) {
                self.hooks.$step.insert(0, Box::new(hook));
            }
        )*}
    };
}

steps! {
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
