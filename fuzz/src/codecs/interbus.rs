//! Modbus/TCP, and the INTERBUS words and mailbox that its registers hold. An input is a TCP
//! stream, and registers too.

use enconform_wire::{
    interbus::{
        Confirmation, Control, Description, IdWord, Layout, Mailbox, PcpError, PcpRequest,
        PcpResult, Service, Status,
    },
    modbus::{Exception, Function, Packet, Request, octets_of, words_of},
};

use super::{assert_one_line, however_cut, round_trip};
use crate::{
    samples::{Frame, Transcript},
    target::Seeds,
};

pub(crate) fn check(input: &[u8]) {
    let (packets, _) = however_cut(input, |pieces| {
        let (mut stream, mut packets) = (Vec::new(), Vec::new());
        for piece in pieces {
            stream.extend(piece);
            loop {
                match Packet::take(&mut stream) {
                    Ok(Some(packet)) => packets.push(packet),
                    Ok(None) => break,
                    Err(error) => return (packets, Err(error)),
                }
            }
            assert!(stream.len() < 260, "more than a packet is held back");
        }
        (packets, Ok(stream))
    });
    assert!(input.starts_with(&packets.iter().flat_map(Packet::emit).collect::<Vec<_>>()));
    for (index, packet) in packets.iter().enumerate() {
        if let Some(request) = round_trip(&packet.message, Request::parse, Request::emit) {
            check_reply(&request, &packets.get(index + 1).unwrap_or(packet).message);
        }
    }
    check_mailbox(&words_of(input));
    input.first_chunk().copied().map(u32::from_be_bytes).into_iter().for_each(check_word);
}

fn check_reply(request: &Request, reply: &[u8]) {
    match request.parse_reply(reply) {
        Ok(Ok(registers)) => assert_eq!(request.emit_reply(&registers), reply),
        Ok(Err(exception)) => assert!(reply.starts_with(&exception.emit(&request.emit()))),
        Err(error) => assert_one_line(&error.to_string()),
    }
    let count = if let Request::Read { count, .. } = request { *count } else { 0 };
    let registers: Vec<u16> = (0..count).collect();
    assert_eq!(request.parse_reply(&request.emit_reply(&registers)), Ok(Ok(registers)));
}

fn check_mailbox(registers: &[u16]) {
    if let Ok(mailbox) = Mailbox::parse(registers) {
        let emitted = mailbox.emit();
        assert_eq!((emitted.len(), &emitted[2..7]), (Mailbox::WORDS.into(), &registers[2..7]));
        assert_eq!(Mailbox::parse(&emitted).as_ref(), Ok(&mailbox));
        assert_one_line(&mailbox.confirmation.to_string());
        let data = &mailbox.confirmation.data;
        assert!(Description::parse(data).ok().is_none_or(|it| data.starts_with(&it.emit())));
    }
    if let Ok((request, sequence)) = PcpRequest::parse(registers) {
        let emitted = request.emit(sequence);
        assert_eq!(
            (emitted.len(), &emitted[..4]),
            (Mailbox::REQUEST_WORDS.into(), &registers[..4])
        );
        assert_eq!(PcpRequest::parse(&emitted), Ok((request, sequence)));
    }
}

fn check_word(word: u32) {
    for layout in [Layout::CLASS_3, Layout::CLASS_4] {
        let (control, status) = (Control::parse(word, layout), Status::parse(word, layout));
        assert_eq!([control.emit(layout), status.emit(layout)], [word; 2]);
        assert_eq!(layout.data_of(layout.signed(status.data)), status.data);
        assert_one_line(&format!("{control}{status}"));
    }
    let id = IdWord((word >> 16) as u16);
    if let Some(class) = id.class() {
        assert!(id.classes_by_code().contains(&class));
        assert!(id.input_words() >= class.data_words());
        assert_eq!(id.output_words() > 0, class.has_outputs());
    }
}

/// The request of a script's `> pcp` line.
pub(crate) fn pcp_request(bytes: &[u8]) -> Option<PcpRequest> {
    let (&[service, high, low, subindex], data) = bytes.split_first_chunk()?;
    let (service, index) = (Service(service.into()), u16::from_be_bytes([high, low]));
    Some(PcpRequest { service, index, subindex, data: data.into() })
}

fn registers_of(Frame { is_sent, channel, bytes }: &Frame) -> Option<Vec<u16>> {
    if channel != "pcp" {
        return Some(words_of(bytes));
    }
    if *is_sent {
        return Some(pcp_request(bytes)?.emit(1));
    }
    let (&outcome, data) = bytes.split_first()?;
    let (outcome, error) = (PcpResult(outcome.into()), PcpError::default());
    let confirmation = Confirmation { outcome, error, data: data.into() };
    Some(Mailbox { simulated: true, sequence: 1, confirmation }.emit())
}

pub(crate) fn seeds() -> Seeds {
    let exchange = |values: Vec<u16>| {
        let count = values.len() as u16;
        let read = Request::Read { function: Function::READ_INPUT, start: 8000, count };
        let reply = read.emit_reply(&values);
        let write = Request::Write { function: Function::WRITE_MANY, start: 8002, values }.emit();
        let refusal = Exception::BUSY.emit(&write);
        let packet = |message| Packet { transaction: 1, unit: 0, message }.emit();
        [read.emit(), reply, write, refusal].map(packet).concat()
    };
    let transcripts = Transcript::all_of("interbus");
    let registers = transcripts.iter().flat_map(Transcript::frames).filter_map(registers_of);
    registers.flat_map(|it| [octets_of(&it), exchange(it)]).collect()
}
