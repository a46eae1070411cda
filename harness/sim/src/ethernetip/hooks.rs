//! The steps of the firmware that a fault or a quirk can wrap. [`crate::steps`] says how.

use std::{net::SocketAddrV4, time::Duration};

use enconform_wire::{
    cip::{Attribute, InstanceId, Status},
    ethernetip::{
        ConnectionId, ExtendedStatus, ForwardOpen, IoPacket, Key, Message, Opened, Triad,
    },
};

use super::{
    connections::{Ending, explicit::Packet, io::IoPath, production::ProducerId},
    device::{Device, Timer},
    encapsulation::{Origin, Unserved},
    router::{Call, Outcome, Refusal, Sender, Target},
    sensor::{
        diagnostics::{LimitState, Warnings},
        fields::Value,
        settings::{Setting, Settings},
        storage::{Scope, Transfer},
    },
};
use crate::{Client, Input, steps::steps};

steps! {
    impl Device;

    // Power and time.

    fn boot() = plain_boot, on_boot;
    /// Must stop the timer, or move it on.
    fn expire(timer: Timer) = plain_expire, on_expire;

    // From the network to the objects.

    fn hear(input: Input) = plain_hear, on_hear;
    /// Takes a piece of a TCP stream.
    fn receive(client: Client, bytes: &[u8]) = plain_receive, on_receive;
    /// Carries out an encapsulation command, and gives the reply if there is one.
    fn answer(origin: Origin, request: Message) -> Option<Message> = plain_answer, on_answer;
    fn end_session(client: Client) = plain_end_session, on_end_session;
    /// From the bytes of a router request to those of its reply.
    fn route(sender: Sender, request: &[u8]) -> Vec<u8> = plain_route, on_route;
    fn resolve(path: &[u8]) -> Result<Target, Refusal> = plain_resolve, on_resolve;
    fn check_key(key: Key) -> Result<(), ExtendedStatus> = plain_check_key, on_check_key;
    fn serve(call: &Call) -> Outcome = plain_serve, on_serve;
    /// `None` if the object has no such attribute.
    fn read(attribute: Attribute) -> Option<Vec<u8>> = plain_read, on_read;
    fn write(attribute: Attribute, data: &[u8]) -> Result<(), Status> = plain_write, on_write;
    /// The Identity object's status word.
    fn status() -> u16 = plain_status, on_status;
    /// `None` if there is no such assembly.
    fn assemble(instance: InstanceId) -> Option<Vec<u8>> = plain_assemble, on_assemble;

    // Connections.

    fn open(sender: Sender, request: ForwardOpen) -> Result<Opened, Refusal> = plain_open, on_open;
    /// The part of `open` that is for class 1.
    fn open_io(sender: Sender, request: ForwardOpen, path: IoPath) -> Result<Opened, Refusal>
        = plain_open_io, on_open_io;
    fn is_in_use(triad: Triad) -> bool = plain_is_in_use, on_is_in_use;
    /// The class 1 interval for a requested one, or `None` to refuse it.
    fn grant(interval: Duration) -> Option<Duration> = plain_grant, on_grant;
    /// Takes the configuration data of a Forward_Open.
    fn configure(data: &[u8]) -> Result<(), Refusal> = plain_configure, on_configure;
    fn close(sender: Sender, triad: Triad) -> Result<(), Refusal> = plain_close, on_close;
    fn end(id: ConnectionId, ending: Ending) = plain_end, on_end;
    /// Ends the listen-only connections that have nothing left to listen to.
    fn dismiss_listeners() = plain_dismiss_listeners, on_dismiss_listeners;
    /// From a class 3 request to its reply.
    fn converse(sender: Sender, request: Packet) -> Result<Packet, Unserved>
        = plain_converse, on_converse;
    /// Takes a class 1 packet from the originator of an open connection.
    fn consume(packet: IoPacket) = plain_consume, on_consume;
    /// The data for a producer's next packet.
    fn sample(producer: ProducerId) -> Vec<u8> = plain_sample, on_sample;
    fn transmit(to: SocketAddrV4, packet: IoPacket) = plain_transmit, on_transmit;

    // The sensor's settings.

    /// Whether a setting may have this value, judged alone.
    fn permits(setting: Setting, value: i64) -> bool = plain_permits, on_permits;
    /// Checks a setting's new value and puts it in force.
    fn change(setting: Setting, value: i64) -> Result<(), Status> = plain_change, on_change;
    /// What a reset goes back to.
    fn defaults() -> Settings = plain_defaults, on_defaults;
    fn transfer(transfer: Transfer, scope: Scope) = plain_transfer, on_transfer;
    /// Fills the working memory from the flash or from the defaults.
    fn load(settings: Settings) = plain_load, on_load;

    // The sensor's readings. Only `value` is seen by nothing but attributes and assemblies.

    fn value(value: Value) -> i64 = plain_value, on_value;
    /// Physical steps clockwise from the code disk's zero.
    fn read_disk() -> i64 = plain_read_disk, on_read_disk;
    /// Physical steps in the chosen direction, before the offset.
    fn count() -> i64 = plain_count, on_count;
    fn position() -> i64 = plain_position, on_position;
    /// Measuring units, before the offset and the wrap.
    fn scaled_count() -> i64 = plain_scaled_count, on_scaled_count;
    /// Where the scaled position wraps.
    fn scaled_range() -> i64 = plain_scaled_range, on_scaled_range;
    fn scaled_position() -> i64 = plain_scaled_position, on_scaled_position;
    /// Converts clockwise revolutions a second to the chosen direction and format.
    fn rate(revolutions: f64) -> i64 = plain_rate, on_rate;
    fn velocity() -> i64 = plain_velocity, on_velocity;
    fn acceleration() -> i64 = plain_acceleration, on_acceleration;
    fn limit_state(position: i64) -> LimitState = plain_limit_state, on_limit_state;
    fn warnings() -> Warnings = plain_warnings, on_warnings;
    fn alarms() -> u16 = plain_alarms, on_alarms;
}
