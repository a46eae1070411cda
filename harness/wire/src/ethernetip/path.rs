//! Padded paths, in the segments that an end device sees.

use crate::{
    ParseError,
    cip::{Attribute, ClassId, Object},
    error::Reader,
};

const KEY: u8 = 0x34;
const KEY_FORMAT: u8 = 4;
const INHIBIT_TIME: u8 = 0x43;
const DATA: u8 = 0x80;
const COMPATIBLE: u8 = 0x80;

/// What a logical segment names, by the first byte of its 8-bit form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Logical {
    Class = 0x20,
    Instance = 0x24,
    Member = 0x28,
    Point = 0x2C,
    Attribute = 0x30,
}

impl Logical {
    const ALL: [Self; 5] =
        [Self::Class, Self::Instance, Self::Member, Self::Point, Self::Attribute];

    /// In as few bits as hold `value`.
    pub fn of(self, value: impl Into<u32>) -> Segment {
        self.at_least(1, value)
    }

    /// In 16 bits, however small `value` is.
    pub fn wide(self, value: u16) -> Segment {
        self.at_least(2, value)
    }

    fn at_least(self, bytes: u8, value: impl Into<u32>) -> Segment {
        let value = value.into();
        let needed = match value {
            0..=0xFF => 1,
            0x100..=0xFFFF => 2,
            _ => 4,
        };
        Segment::Logical { kind: self, value, bytes: bytes.max(needed) }
    }
}

/// An electronic key. A field of 0 matches anything.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Key {
    pub vendor: u16,
    pub device_type: u16,
    pub product_code: u16,
    /// A device that can stand in for this one will do.
    pub compatible: bool,
    pub major: u8,
    pub minor: u8,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Segment {
    /// `bytes` is 1, 2 or 4.
    Logical {
        kind: Logical,
        value: u32,
        bytes: u8,
    },
    Key(Key),
    /// In milliseconds.
    InhibitTime(u8),
    /// It goes out padded to whole words.
    Data(Vec<u8>),
}

impl Segment {
    #[inline]
    fn read(reader: &mut Reader<'_>) -> Result<Self, ParseError> {
        let invalid = |field, value: u8| Err(ParseError::Value { field, value: value.into() });
        let first = reader.u8("segment type")?;
        let logical = Logical::ALL.into_iter().find(|&kind| kind as u8 == first & !3);
        match (first, logical) {
            (KEY, _) => match reader.u8("key format")? {
                KEY_FORMAT => read_key(reader).map(Self::Key),
                format => invalid("key format", format),
            },
            (INHIBIT_TIME, _) => reader.u8("inhibit time").map(Self::InhibitTime),
            (DATA, _) => {
                let words = usize::from(reader.u8("data segment's size")?);
                Ok(Self::Data(reader.bytes(2 * words, "data segment")?.into()))
            }
            (_, Some(kind)) if first & 3 != 3 => {
                let bytes = 1 << (first & 3);
                if bytes > 1 {
                    reader.u8("pad byte")?;
                }
                let value = crate::cip::unsigned(reader.bytes(bytes.into(), "logical value")?);
                Ok(Self::Logical { kind, value: value.unwrap_or(0), bytes })
            }
            _ => invalid("segment type", first),
        }
    }

    fn emit(&self) -> Vec<u8> {
        match *self {
            Self::Logical { kind, value, bytes: 1 } => vec![kind as u8, value as u8],
            Self::Logical { kind, value, bytes: 2 } => {
                [[kind as u8 | 1, 0], (value as u16).to_le_bytes()].concat()
            }
            Self::Logical { kind, value, .. } => {
                [&[kind as u8 | 2, 0][..], &value.to_le_bytes()].concat()
            }
            Self::Key(key) => [
                [KEY, KEY_FORMAT],
                key.vendor.to_le_bytes(),
                key.device_type.to_le_bytes(),
                key.product_code.to_le_bytes(),
                [key.major | if key.compatible { COMPATIBLE } else { 0 }, key.minor],
            ]
            .concat(),
            Self::InhibitTime(millis) => vec![INHIBIT_TIME, millis],
            Self::Data(ref data) => {
                let words = data.len().div_ceil(2) as u8;
                [&[DATA, words], &data[..], &[0][..data.len() % 2]].concat()
            }
        }
    }
}

fn read_key(reader: &mut Reader<'_>) -> Result<Key, ParseError> {
    let vendor = reader.u16("key's vendor")?;
    let device_type = reader.u16("key's device type")?;
    let product_code = reader.u16("key's product code")?;
    let [major, minor] = reader.array("key's revision")?;
    let (compatible, major) = (major & COMPATIBLE != 0, major & !COMPATIBLE);
    Ok(Key { vendor, device_type, product_code, compatible, major, minor })
}

#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Path(pub Vec<Segment>);

impl Path {
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let (mut reader, mut segments) = (Reader::new(bytes), Vec::new());
        while !reader.is_empty() {
            segments.push(Segment::read(&mut reader)?);
        }
        Ok(Self(segments))
    }

    pub fn emit(&self) -> Vec<u8> {
        self.0.iter().flat_map(Segment::emit).collect()
    }

    /// The values of the logical segments of one kind, in their order.
    pub fn values(&self, wanted: Logical) -> impl Iterator<Item = u32> {
        self.0.iter().filter_map(move |segment| match *segment {
            Segment::Logical { kind, value, .. } if kind == wanted => Some(value),
            _ => None,
        })
    }

    pub fn object(&self) -> Option<Object> {
        let first = |kind| u16::try_from(self.values(kind).next()?).ok();
        Some(Object::new(ClassId(first(Logical::Class)?), first(Logical::Instance)?))
    }

    pub fn attribute(&self) -> Option<Attribute> {
        let id = self.values(Logical::Attribute).next()?.try_into().ok()?;
        Some(self.object()?.attribute(id))
    }

    pub fn key(&self) -> Option<Key> {
        self.0.iter().find_map(|it| if let Segment::Key(key) = it { Some(*key) } else { None })
    }

    pub fn data(&self) -> Option<&[u8]> {
        self.0.iter().find_map(|it| if let Segment::Data(data) = it { Some(&**data) } else { None })
    }
}

/// What a path leads to, found without building the [`Path`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Target {
    pub object: Option<Object>,
    pub attribute: Option<Attribute>,
    /// The path is the shortest one to the attribute, or else to the object, and has nothing more.
    pub is_bare: bool,
}

impl Target {
    /// A path that does not parse leads nowhere.
    pub fn of(path: &[u8]) -> Self {
        const USUAL: [Logical; 3] = [Logical::Class, Logical::Instance, Logical::Attribute];
        let (mut reader, mut firsts) = (Reader::new(path), [None; USUAL.len()]);
        let (mut count, mut is_usual) = (0, true);
        while !reader.is_empty() {
            let Ok(segment) = Segment::read(&mut reader) else { return Self::default() };
            if let Segment::Logical { kind, value, .. } = segment
                && let Some(place) = USUAL.iter().position(|&it| it == kind)
            {
                firsts[place].get_or_insert(value);
                is_usual &= place == count && segment == kind.of(value);
            } else {
                is_usual = false;
            }
            count += 1;
        }
        let [class, instance, id] = firsts.map(|it| u16::try_from(it?).ok());
        let object = class.zip(instance).map(|(class, it)| Object::new(ClassId(class), it));
        let attribute = object.and_then(|it| Some(it.attribute(id?.try_into().ok()?)));
        let needed = if attribute.is_some() { 3 } else { 2 };
        Self { object, attribute, is_bare: is_usual && object.is_some() && count == needed }
    }
}

impl From<Object> for Path {
    fn from(object: Object) -> Self {
        Self(vec![Logical::Class.of(object.class.0), Logical::Instance.of(object.instance.0)])
    }
}

impl From<Attribute> for Path {
    fn from(attribute: Attribute) -> Self {
        let mut path = Self::from(attribute.object);
        path.0.push(Logical::Attribute.of(attribute.id.0));
        path
    }
}
