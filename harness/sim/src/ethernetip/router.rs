//! The message router: reads a request's path, and hands the request to its object.

use std::net::Ipv4Addr;

use enconform_wire::{
    cip::{Attribute, AttributeId, ClassId, Object, Service, Status},
    ethernetip::{ExtendedStatus, Logical, Path, Reply, Request, Segment},
};

use super::device::Device;
use crate::Client;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Sender {
    pub(crate) client: Client,
    pub(crate) address: Ipv4Addr,
    /// Where it wants class 1 data.
    pub(crate) io_port: u16,
}

/// What a path leads to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Target {
    pub(crate) object: Object,
    pub(crate) attribute: Option<AttributeId>,
}

/// A request whose path has been read.
#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub(crate) sender: Sender,
    pub(crate) service: Service,
    pub(crate) target: Target,
    pub(crate) data: Vec<u8>,
}

impl Call {
    pub(crate) fn attribute(&self) -> Result<Attribute, Status> {
        let id = self.target.attribute.ok_or(Status::BAD_PATH_SEGMENT)?;
        Ok(Attribute { object: self.target.object, id })
    }
}

/// The reply's data, or why there is none.
pub(crate) type Outcome = Result<Vec<u8>, Refusal>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Refusal {
    pub(crate) status: Status,
    pub(crate) extra: Vec<u16>,
    pub(crate) data: Vec<u8>,
}

impl Refusal {
    /// One of the codes that go on to name the size that would do.
    pub(crate) fn of_size(code: ExtendedStatus, acceptable: u16) -> Self {
        Self { extra: vec![code.0, acceptable], ..code.into() }
    }

    pub(crate) fn is(&self, code: ExtendedStatus) -> bool {
        self.status == Status::CONNECTION_FAILURE && self.extra.first() == Some(&code.0)
    }
}

impl From<Status> for Refusal {
    fn from(status: Status) -> Self {
        Self { status, extra: Vec::new(), data: Vec::new() }
    }
}

impl From<ExtendedStatus> for Refusal {
    fn from(code: ExtendedStatus) -> Self {
        Self { extra: vec![code.0], ..Status::CONNECTION_FAILURE.into() }
    }
}

/// `data` as exactly `N` bytes.
pub(crate) fn exactly<const N: usize>(data: &[u8]) -> Result<[u8; N], Status> {
    data.try_into().map_err(|_| size_error(data, N))
}

pub(crate) fn size_error(data: &[u8], expected: usize) -> Status {
    if data.len() < expected { Status::DATA_TOO_SHORT } else { Status::DATA_TOO_LONG }
}

/// An id too wide for its type becomes the highest one, which nothing in the device has.
pub(crate) fn narrow(id: u32) -> u16 {
    id.try_into().unwrap_or(u16::MAX)
}

pub(crate) fn emit_reply(request: &[u8], outcome: Outcome) -> Vec<u8> {
    let service = Service(request.first().copied().unwrap_or_default());
    match outcome {
        Ok(data) => Reply::new(service, Status::SUCCESS, &[], &data).emit(),
        Err(Refusal { status, extra, data }) => Reply::new(service, status, &extra, &data).emit(),
    }
}

impl Device {
    pub(crate) fn plain_route(&mut self, sender: Sender, request: &[u8]) -> Vec<u8> {
        let outcome = match Request::parse(request) {
            Ok(Request { service, path, data }) => self
                .resolve(&path)
                .and_then(|target| self.serve(&Call { sender, service, target, data })),
            Err(_) => Err(Status::BAD_PATH_SIZE.into()),
        };
        emit_reply(request, outcome)
    }

    pub(crate) fn plain_resolve(&mut self, path: &[u8]) -> Result<Target, Refusal> {
        let Path(segments) = Path::parse(path).or(Err(Status::BAD_PATH_SEGMENT))?;
        let segments = match segments[..] {
            [Segment::Key(key), ref rest @ ..] => {
                let mismatch =
                    |code| Refusal { status: Status::KEY_FAILURE, ..Refusal::from(code) };
                self.check_key(key).map_err(mismatch)?;
                rest
            }
            ref all => all,
        };
        Ok(target_of(segments).ok_or(Status::BAD_PATH_SEGMENT)?)
    }
}

/// A class, an instance and perhaps an attribute, in that order and with nothing else.
pub(crate) fn target_of(segments: &[Segment]) -> Option<Target> {
    let id = |segment: &Segment, wanted| match *segment {
        Segment::Logical { kind, value, .. } if kind == wanted => Some(narrow(value)),
        _ => None,
    };
    let [class, instance, rest @ ..] = segments else { return None };
    let object = Object::new(ClassId(id(class, Logical::Class)?), id(instance, Logical::Instance)?);
    let attribute = match rest {
        [] => None,
        [last] => Some(AttributeId(id(last, Logical::Attribute)?.try_into().unwrap_or(u8::MAX))),
        _ => return None,
    };
    Some(Target { object, attribute })
}
