//! Linux's own CAN interfaces.

use std::{io, path::Path, time::Duration};

use enconform_wire::can::{Bitrate, Frame};
use socketcan::{CanFrame, EmbeddedFrame, Frame as _, SocketOptions, StandardId, tokio::CanSocket};
use tokio::time::{Instant, sleep};

use super::{Health, Received};
use crate::{LinkError, timestamp::on_monotonic_clock};

/// A full transmit queue refuses at once and never signals room, so it is polled for this long.
const QUEUE_PATIENCE: Duration = Duration::from_secs(1);
const QUEUE_PAUSE: Duration = Duration::from_millis(1);

pub(super) struct Interface {
    name: String,
    bitrate: Bitrate,
    socket: CanSocket,
}

impl Interface {
    /// Loopback stays on: without it, nodes on one vcan interface do not hear each other.
    pub(super) fn open(name: &str, bitrate: Bitrate) -> Result<Self, LinkError> {
        let opening = || {
            // Asking for "any interface" first tells a kernel without CAN from a wrong name.
            CanSocket::open_if(0)?;
            let socket = CanSocket::open(name)?;
            socket.set_recv_timestamp(true)?;
            socket.set_error_filter_accept_all()?;
            Ok(socket)
        };
        let socket = opening().map_err(|error| explain(name, bitrate, &error))?;
        let interface = Self { name: name.into(), bitrate, socket };
        interface.check()?;
        Ok(interface)
    }

    /// An interface that is down or gone leaves an error on the socket, and wakes no reader.
    pub(super) fn check(&self) -> Result<(), LinkError> {
        let error = match self.socket.get_socket_option_int(libc::SOL_SOCKET, libc::SO_ERROR) {
            Ok(0) => return Ok(()),
            Ok(code) => io::Error::from_raw_os_error(code),
            Err(error) => error,
        };
        Err(explain(&self.name, self.bitrate, &error))
    }

    pub(super) async fn send(&mut self, frame: &Frame) -> Result<(), LinkError> {
        let raw = StandardId::new(frame.id()).and_then(|id| CanFrame::new(id, frame.data()));
        let raw = raw.ok_or_else(|| LinkError::new(format!("{frame} is no CAN frame")))?;
        write_patiently(|| self.socket.try_write_frame(raw))
            .await
            .map_err(|error| explain(&self.name, self.bitrate, &error))
    }

    pub(super) async fn receive(&mut self, health: &mut Health) -> Result<Received, LinkError> {
        loop {
            let reading = self.socket.read_frame_with_timestamp();
            let (raw, stamp) =
                reading.await.map_err(|error| explain(&self.name, self.bitrate, &error))?;
            match raw {
                CanFrame::Data(data) if !EmbeddedFrame::is_extended(&data) => {
                    if let Ok(frame) = Frame::new(data.raw_id() as u16, data.data()) {
                        return Ok(Received { frame, at: on_monotonic_clock(stamp) });
                    }
                }
                CanFrame::Error(error) if error.error_bits() & libc::CAN_ERR_BUSOFF != 0 => {
                    return Err(bus_off(&self.name));
                }
                CanFrame::Error(error) => {
                    note_error_frame(error.error_bits(), error.data(), health)
                }
                CanFrame::Data(_) | CanFrame::Remote(_) => {}
            }
        }
    }

    pub(super) fn cannot_set(&self, bitrate: Bitrate) -> LinkError {
        LinkError::new(format!("only an administrator can change the bit rate of {}", self.name))
            .remedy(format!(
                "run `sudo ip link set {} down` and `{}`",
                self.name,
                up_command(&self.name, bitrate)
            ))
    }
}

async fn write_patiently(mut write: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    let deadline = Instant::now() + QUEUE_PATIENCE;
    loop {
        match write() {
            Err(error) if is_queue_full(&error) && Instant::now() < deadline => {
                sleep(QUEUE_PAUSE).await;
            }
            result => return result,
        }
    }
}

fn is_queue_full(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::ENOBUFS | libc::EAGAIN))
}

/// The controller repeats a frame that an error destroyed, so only an overflow loses one.
fn note_error_frame(classes: u32, data: &[u8], health: &mut Health) {
    let overflow = (libc::CAN_ERR_CRTL_RX_OVERFLOW | libc::CAN_ERR_CRTL_TX_OVERFLOW) as u8;
    let controller = data.get(1).filter(|_| classes & libc::CAN_ERR_CRTL != 0);
    if controller.is_some_and(|problems| problems & overflow != 0) {
        health.lose("the CAN controller's buffer overflowed");
    } else if classes & libc::CAN_ERR_TX_TIMEOUT != 0 {
        health.lose("the CAN controller gave up sending a frame");
    } else if classes & libc::CAN_ERR_ACK != 0 {
        health.symptom = Some("no node acknowledges our frames");
    } else if classes & (libc::CAN_ERR_PROT | libc::CAN_ERR_BUSERROR | libc::CAN_ERR_TRX) != 0 {
        health.symptom = Some("the bus carries error frames, as with a wrong bit rate");
    }
}

fn up_command(name: &str, bitrate: Bitrate) -> String {
    format!("sudo ip link set {name} up type can bitrate {}", bitrate.0)
}

fn bus_off(name: &str) -> LinkError {
    LinkError::new(format!("{name} went bus-off")).remedy(format!(
        "check the bit rate, the wiring and both terminators, then run \
         `sudo ip link set {name} type can restart`"
    ))
}

fn explain(name: &str, bitrate: Bitrate, error: &io::Error) -> LinkError {
    let list = "list the CAN interfaces with `ip link show type can`";
    let (cause, remedy) = match error.raw_os_error() {
        Some(libc::EAFNOSUPPORT | libc::EPROTONOSUPPORT) => (
            format!("cannot open {name}: this kernel has no SocketCAN"),
            "load it with `sudo modprobe can_raw`, or use a serial adapter with --slcan".into(),
        ),
        Some(libc::ENODEV) if Path::new("/sys/class/net").join(name).exists() => {
            (format!("{name} is not a CAN interface"), list.into())
        }
        Some(libc::ENODEV | libc::ENXIO) => (
            format!("there is no interface {name}"),
            format!("{list}, or make a virtual one with `sudo ip link add {name} up type vcan`"),
        ),
        Some(libc::ENETDOWN) => (
            format!("{name} is down"),
            format!("run `{}` (for vcan: `sudo ip link set {name} up`)", up_command(name, bitrate)),
        ),
        _ if is_queue_full(error) => (
            format!("the transmit queue of {name} stays full: no node acknowledges our frames"),
            format!(
                "check the device's power, the wiring and the terminators, and see the bit rate \
                 with `ip -details link show {name}`"
            ),
        ),
        _ => (format!("{name} failed: {error}"), list.into()),
    };
    LinkError::new(cause).remedy(remedy)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn full() -> io::Result<()> {
        Err(io::Error::from_raw_os_error(libc::ENOBUFS))
    }

    #[tokio::test(start_paused = true)]
    async fn a_full_queue_is_waited_out() {
        let mut attempts = 0;
        let written = write_patiently(|| {
            attempts += 1;
            if attempts < 20 { full() } else { Ok(()) }
        });
        written.await.unwrap();
        assert_eq!(attempts, 20);
    }

    #[tokio::test(start_paused = true)]
    async fn a_queue_that_stays_full_blames_the_wiring() {
        let error = write_patiently(full).await.unwrap_err();
        let message = explain("can0", Bitrate(125_000), &error).to_string();
        assert!(message.contains("no node acknowledges"), "{message}");
    }

    #[test]
    fn only_error_frames_that_cost_a_frame_count_as_losses() {
        let mut health = Health::default();
        note_error_frame(libc::CAN_ERR_PROT, &[0; 8], &mut health);
        note_error_frame(libc::CAN_ERR_ACK, &[0, 1], &mut health);
        assert_eq!((health.losses, health.symptom), (0, Some("no node acknowledges our frames")));
        note_error_frame(libc::CAN_ERR_CRTL, &[0, 1], &mut health);
        assert_eq!(health.losses, 1);
    }
}
