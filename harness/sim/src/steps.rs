//! Lets faults and quirks wrap the steps of a device's firmware.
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

/// Declares `Hooks`, which the device keeps in its field `hooks`, and the device's steps.
macro_rules! steps {
    (impl $device:ident; $(
        $(#[$doc:meta])*
        fn $step:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? = $plain:ident, $on:ident;
    )*) => {
        /// For each step, its hooks from the innermost to the outermost.
        #[derive(Default)]
        pub(crate) struct Hooks {
            $($step: Vec<Box<dyn FnMut(&mut $device, $($type),*) $(-> $result)? + Send>>,)*
        }

        impl $device {$(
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
                hook: impl FnMut(&mut $device, $($type),*) $(-> $result)? + Send + 'static,
            ) {
                self.hooks.$step.insert(0, Box::new(hook));
            }
        )*}
    };
}

pub(crate) use steps;
