//! DeviceNet's side of scripts: a frame is its identifier, then its bytes.

use std::{cell::RefCell, iter, time::Duration};

use enconform_link::record::Line;
use enconform_master::devicenet::RM7_BAUD_RATE;
use enconform_runner::{
    Outcome, Stop,
    script::{Check, Reaction, Scriptable, Slot},
};
use enconform_wire::{
    can::Frame,
    cip::Attribute,
    devicenet::{
        ALLOCATE, BodyFormat, Fragment, FragmentKind, Header, MacId, Message, Port, Request,
    },
};

use super::{Device, Setting, attribute_map::AttributeMap, stress};
use crate::stress::bytes_of;

/// RM7 device manual, 8.1.
const EXAMPLE_SLAVE: MacId = MacId::from_low_bits(0x03);
const EXAMPLE_MASTER: MacId = MacId::from_low_bits(0x0A);
/// Every byte differs, so a lost or swapped one shows.
const EXAMPLE_PRESET: u32 = 0x0003_0201;

/// One byte each, low first, since the body format decides where fragments part them.
const SERIAL_BYTES: [&str; 4] = ["serial-0", "serial-1", "serial-2", "serial-3"];
/// A fragment's line has an arrow, the identifier, the header and the count before its data.
const WORDS_BEFORE_DATA: usize = 4;

impl Scriptable for Device {
    const PLACEHOLDERS: &'static [&'static str] = &[
        "slave",
        "master",
        "baud",
        "other-direction",
        "per-turn",
        "total-low",
        "total-high",
        "preset-low",
        "preset-high",
        SERIAL_BYTES[0],
        SERIAL_BYTES[1],
        SERIAL_BYTES[2],
        SERIAL_BYTES[3],
    ];

    fn check_frame(frame: &[Slot], _is_sent: bool) -> Result<(), (usize, &'static str)> {
        match (frame.first(), frame.get(9)) {
            (Some(Slot::Exactly(0x800..)), _) => Err((0, "an identifier is 7FF at most")),
            (_, Some(Slot::Exactly(_) | Slot::Any)) => Err((9, "a frame has 8 bytes at most")),
            _ => Ok(()),
        }
    }

    fn expand(&self, placeholder: &str) -> Outcome<Vec<u16>> {
        let unknown = || Stop::skip(format!("the device does not tell what {{{placeholder}}} is"));
        let example = self.example_scaling();
        let total = example.total.to_le_bytes();
        let preset = self.own_scaling().ring().wrap(EXAMPLE_PRESET.into()).to_le_bytes();
        let bytes = match placeholder {
            "slave" => vec![self.slave().get()],
            "master" => vec![self.mac().get()],
            "baud" => self.survey.value(RM7_BAUD_RATE).ok_or_else(unknown)?.to_vec(),
            "other-direction" => {
                vec![u8::from(self.survey.setting(Setting::Direction).ok_or_else(unknown)? == 0)]
            }
            "per-turn" => Setting::PerTurn.encode(example.per_turn),
            "total-low" => total[..2].to_vec(),
            "total-high" => total[2..].to_vec(),
            "preset-low" => preset[..2].to_vec(),
            "preset-high" => preset[2..].to_vec(),
            _ => {
                let index = SERIAL_BYTES.iter().position(|&name| name == placeholder);
                let byte = index.and_then(|index| self.survey.value(Attribute::SERIAL)?.get(index));
                vec![*byte.ok_or_else(unknown)?]
            }
        };
        Ok(bytes.into_iter().map(u16::from).collect())
    }

    async fn send_words(&mut self, words: &[u16], adapt: bool) -> Outcome {
        let (&id, data) = words.split_first().unwrap_or((&0, &[]));
        let data = bytes_of(data);
        let frame = Frame::new(id, &data)
            .map_err(|why| Stop::Error(format!("the script's frame: {why}")))?;
        match (Port::parse(id), Message::parse(&data)) {
            (
                Some((port @ (Port::Request | Port::Unconnected), EXAMPLE_SLAVE)),
                Ok((header, message)),
            ) if adapt => {
                self.header = Header { mac: self.adapt_master(header.mac), ..header };
                self.send_adapted(port, message).await
            }
            (Some((port, EXAMPLE_SLAVE)), _) if adapt => Ok(self.send(port, &data).await?),
            _ => self.send_scripted(&frame).await,
        }
    }

    fn adapt_awaited(&self, frame: &mut [Slot]) {
        let [Slot::Exactly(id), rest @ ..] = frame else { return };
        let Some((port, EXAMPLE_SLAVE)) = Port::parse(*id) else { return };
        *id = port.id(self.slave());
        if let (Port::Reply, [Slot::Exactly(header), ..]) = (port, rest) {
            let master = self.adapt_master(MacId::from_low_bits(*header as u8));
            *header = *header & !u16::from(MacId::MAX) | u16::from(master.get());
        }
    }

    async fn receive_words(
        &mut self,
        awaited: &[Vec<Slot>],
        within: Duration,
    ) -> Outcome<Option<Vec<u16>>> {
        if let Some([Slot::Exactly(id), ..]) = awaited.first().map(Vec::as_slice) {
            self.follow_script_to(*id).await?;
        }
        let production = Slot::Exactly(Port::Production.id(self.slave()));
        let received = match awaited.iter().any(|frame| frame.first() == Some(&production)) {
            true => self.production(within).await?,
            false => self.receive(within).await?,
        };
        Ok(received.map(|received| {
            let bytes = received.frame.data().iter().copied().map(u16::from);
            [received.frame.id()].into_iter().chain(bytes).collect()
        }))
    }

    async fn expect_nothing(&mut self, window: Option<Duration>) -> Outcome {
        let usual = self.timing.quiet;
        self.productions_so_far();
        self.timing.quiet = window.unwrap_or(usual);
        let silence = self.expect_silence("the frame before").await;
        self.timing.quiet = usual;
        silence?;
        match self.productions_so_far().first() {
            Some(production) => Err(Stop::fail("production", "none", production.frame)),
            None => Ok(()),
        }
    }

    async fn pass_time(&mut self, duration: Duration) -> Outcome {
        Ok(self.wait(duration).await?)
    }

    async fn provoke(&mut self, words: &[u16]) -> Outcome {
        stress::provoke(self, words).await
    }

    async fn take_any(&mut self) -> Outcome<Reaction> {
        stress::take_any(self).await
    }

    async fn check(&mut self, check: Check) -> Outcome {
        stress::check(self, check).await
    }

    fn word_at(index: usize) -> (String, usize) {
        match index {
            0 => ("the identifier".into(), 3),
            _ => (format!("byte {}", index - 1), 2),
        }
    }
}

impl Device {
    /// Gives the snapshot placeholders for the serial number that `request` ends in. Its fragments
    /// are in the transcript from `start` on.
    pub(crate) fn hide_serial_sent_since(&self, start: usize, request: &Request) {
        let head = request.emit(self.format()).len().saturating_sub(SERIAL_BYTES.len());
        let names = RefCell::new(iter::repeat_n(None, head).chain(SERIAL_BYTES.map(Some)));
        self.context.recorder.restate(start, |line| {
            let mut words: Vec<String> = line.text.split(' ').map(String::from).collect();
            let data =
                words.iter_mut().skip(WORDS_BEFORE_DATA).filter(|_| line.text.starts_with('>'));
            for (word, name) in data.zip(&mut *names.borrow_mut()) {
                if let Some(name) = name {
                    *word = format!("{{{name}}}");
                }
            }
            let meaning = line.meaning.split(" = ").next().unwrap_or_default().into();
            Some(Line { text: words.join(" "), meaning })
        });
    }

    fn adapt_master(&self, written: MacId) -> MacId {
        if written == EXAMPLE_MASTER { self.mac() } else { written }
    }

    /// Reads an 8/8 request, and gives it this run's allocator and this device's attribute ids.
    fn adapt_request(&self, body: &[u8]) -> Option<Request> {
        let mut request = Request::parse(body, BodyFormat::default()).ok()?;
        let printed =
            |&it: &Setting| request.attribute() == Some(AttributeMap::SetUp.attribute(it));
        if let (Some(setting), Some(map)) =
            (Setting::ALL.into_iter().find(printed), self.survey.map)
        {
            request.data[0] = map.attribute(setting).id.0;
        }
        if let (ALLOCATE, [_, allocator]) = (request.service, &mut request.data[..])
            && *allocator == EXAMPLE_MASTER.get()
        {
            *allocator = self.mac().get();
        }
        Some(request)
    }

    /// A wider path pushes bytes from each fragment into the next, so the frames stay as many.
    async fn send_adapted(&mut self, port: Port, message: Message) -> Outcome {
        let message = match message {
            Message::Whole(body) => match self.adapt_request(&body) {
                Some(request) => {
                    let format =
                        if port == Port::Request { self.format() } else { BodyFormat::default() };
                    let body = request.emit(format);
                    if body.len() > Message::MAX_WHOLE {
                        return Ok(self.send_request(port, &request).await?);
                    }
                    Message::Whole(body)
                }
                None => Message::Whole(body),
            },
            Message::Fragment(ack) if ack.kind == FragmentKind::Ack => Message::Fragment(ack),
            Message::Fragment(fragment) => {
                let mut data = match (fragment.kind, self.adapt_request(&fragment.data)) {
                    (FragmentKind::First, Some(request)) => request.emit(self.format()),
                    (FragmentKind::First, None) => fragment.data,
                    _ => [std::mem::take(&mut self.script_overhang), fragment.data].concat(),
                };
                self.script_overhang = data.split_off(data.len().min(Fragment::MAX_DATA));
                if fragment.kind == FragmentKind::Last && !self.script_overhang.is_empty() {
                    return Err(Stop::skip("these fragments do not hold the device's wider path"));
                }
                Message::Fragment(Fragment { data, ..fragment })
            }
        };
        self.send_scripted(&port.frame(self.slave(), &message.emit(self.header))).await
    }
}
