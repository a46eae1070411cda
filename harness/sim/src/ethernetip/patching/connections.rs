//! Patching of connections.

use enconform_wire::ethernetip::{ConnectionId, ExtendedStatus, ForwardOpen, Key, Opened};

use crate::ethernetip::{
    connections::{Connection, Ending, io::IoPath, production::Producer},
    device::Device,
};

impl Device {
    /// Edits every Forward_Open before it is judged.
    pub(crate) fn misread_open(&mut self, edit: fn(&mut ForwardOpen)) {
        self.on_open(move |device, sender, mut request| {
            edit(&mut request);
            device.open(sender, request)
        });
    }

    /// The same for class 1, whose path has by then been read.
    pub(crate) fn misread_io(&mut self, edit: fn(&mut Self, &mut ForwardOpen, &mut IoPath)) {
        self.on_open_io(move |device, sender, mut request, mut path| {
            edit(device, &mut request, &mut path);
            device.open_io(sender, request, path)
        });
    }

    /// Edits every key before it is checked. `edit` is also given the device's minor revision.
    pub(crate) fn misread_key(&mut self, edit: fn(&mut Key, u8)) {
        self.on_check_key(move |device, mut key| {
            edit(&mut key, device.model.identity.revision[1]);
            device.check_key(key)
        });
    }

    /// Has the Connection Manager say `wrong` where it means `right`.
    pub(crate) fn miscode(&mut self, right: ExtendedStatus, wrong: ExtendedStatus) {
        self.on_serve(move |device, call| {
            device.serve(call).map_err(|mut refusal| {
                if refusal.is(right) {
                    refusal.extra = vec![wrong.0];
                }
                refusal
            })
        });
    }

    /// Runs `action` with a copy of every new connection, and the reply that grants it.
    pub(crate) fn after_open(&mut self, action: fn(&mut Self, &Connection, &mut Opened)) {
        self.on_open(move |device, sender, request| {
            let mut opened = device.open(sender, request)?;
            if let Some(connection) = device.connection(opened.to_target_id).cloned() {
                action(device, &connection, &mut opened);
            }
            Ok(opened)
        });
    }

    /// Edits every new producer.
    pub(crate) fn edit_producers(&mut self, edit: fn(&mut Producer, &Opened)) {
        self.on_open_io(move |device, sender, request, path| {
            let running = device.producers.len();
            let opened = device.open_io(sender, request, path)?;
            if let Some(producer) = device.producers.get_mut(running) {
                edit(producer, &opened);
            }
            Ok(opened)
        });
    }

    /// Runs `action`, and takes back what it has fed to a connection's watchdog.
    pub(crate) fn starving<T>(
        &mut self,
        id: ConnectionId,
        action: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let deadline = self.connection(id).and_then(|connection| connection.deadline);
        let result = action(self);
        if let Some(connection) = self.connection(id) {
            connection.deadline = deadline;
        }
        result
    }

    /// Lets the connections that `is_spared` picks outlive one kind of ending.
    pub(crate) fn spare(&mut self, from: Ending, is_spared: fn(&Connection) -> bool) {
        self.on_end(move |device, id, ending| {
            if ending != from || !device.connection(id).is_some_and(|it| is_spared(it)) {
                device.end(id, ending);
            }
        });
    }

    /// Runs `action` with every connection that has just come to one kind of ending.
    pub(crate) fn after_end(
        &mut self,
        meant: Ending,
        action: impl Fn(&mut Self, Connection) + Send + 'static,
    ) {
        self.on_end(move |device, id, ending| {
            let connection = device.connection(id).filter(|_| ending == meant).cloned();
            device.end(id, ending);
            if let Some(connection) = connection {
                action(device, connection);
            }
        });
    }
}
