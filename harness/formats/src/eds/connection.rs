//! EtherNet/IP's entries `AssemN` and `ConnectionN`.

use std::collections::BTreeMap;

use super::{
    Number, Parameters,
    path::{self, Points},
    syntax::{Entry, reference},
};
use crate::{error::Mistake, number};

const RUN_IDLE_FORMAT: u32 = 4;
const HEARTBEAT_FORMAT: u32 = 3;
const FIRST_MEMBER: usize = 6;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Assembly {
    pub name: String,
    pub instance: Option<u16>,
    /// In bytes.
    pub size: Option<u16>,
    /// The numbers of the parameters in it.
    pub members: Vec<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    InputOnly,
    ListenOnly,
    Owner,
}

/// One direction of a connection.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Flow {
    /// In bytes, without the count and the header.
    pub size: Option<u16>,
    /// The user chooses the size, and `size` is its default.
    pub is_size_chosen: bool,
    pub has_run_idle_header: bool,
    pub can_be_unicast: bool,
    pub min_interval_us: Option<u32>,
    pub default_interval_us: Option<u32>,
    /// The number of the assembly that lays it out.
    pub format: Option<u32>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Connection {
    pub name: String,
    /// `None` unless it can be a cyclic connection of class 1.
    pub role: Option<Role>,
    /// `None` if its path is not one to assemblies.
    pub points: Option<Points>,
    pub to_target: Flow,
    pub to_originator: Flow,
    pub has_configuration_data: bool,
}

impl Assembly {
    pub(super) fn read(entry: &Entry<'_>, parameters: &Parameters) -> Self {
        let members = (FIRST_MEMBER..entry.len()).step_by(2);
        let member = |at: usize| reference(entry.word(at + 1)?, "param");
        // A member with no size of its own has that of its parameter.
        let bits = members.clone().map(|at| match entry.word(at) {
            Some(word) => number::integer(word),
            None => Some(8 * i128::from(parameters.get(&member(at)?)?.size?)),
        });
        let summed = bits.sum::<Option<i128>>().filter(|_| entry.len() > FIRST_MEMBER);
        let size = entry.word(2).map_or(summed.map(|bits| (bits + 7) / 8), number::integer);
        Self {
            name: entry.text(0).into(),
            instance: path::assembly(entry.text(1)),
            size: size.and_then(|size| size.try_into().ok()),
            members: members.filter_map(member).collect(),
        }
    }
}

/// What a connection's fields may refer to.
pub(super) struct Scope<'a> {
    pub(super) parameters: &'a Parameters,
    pub(super) assemblies: &'a BTreeMap<u32, Assembly>,
}

impl Scope<'_> {
    pub(super) fn connection<'a>(&self, entry: &Entry<'a>) -> Result<Connection, Mistake<'a>> {
        let [transport, modes]: [u32; 2] =
            [entry.number(0)?.unwrap_or(0), entry.number(1)?.unwrap_or(0)];
        let has = |bit: u32| transport >> bit & 1 == 1;
        let roles = [(25, Role::InputOnly), (24, Role::ListenOnly), (26, Role::Owner)];
        let role = roles.into_iter().find(|&(bit, _)| has(bit) && has(1) && has(16));
        Ok(Connection {
            name: entry.text(12).into(),
            role: role.map(|(_, role)| role),
            points: path::points(entry.text(14), self.parameters),
            to_target: self.flow(entry, 2, modes),
            to_originator: self.flow(entry, 5, modes >> 4),
            has_configuration_data: [8, 10].into_iter().any(|at| match self.size(entry, at) {
                Some(size) => size > 0,
                None => entry.word(at + 1).is_some(),
            }),
        })
    }

    /// `at` is the field of its interval. `modes` has its bits where those of O->T are.
    fn flow(&self, entry: &Entry<'_>, at: usize, modes: u32) -> Flow {
        let real_time_format = modes >> 8 & 7;
        let [min, _, default] = self.values(entry.word(at));
        let [least, most, _] = self.values(entry.word(at + 1));
        let micros = |value: Option<i64>| value?.try_into().ok().filter(|&it| it > 0);
        Flow {
            size: self.size(entry, at + 1).or((real_time_format == HEARTBEAT_FORMAT).then_some(0)),
            is_size_chosen: least != most || least.is_none() && entry.word(at + 1).is_some(),
            has_run_idle_header: real_time_format == RUN_IDLE_FORMAT,
            can_be_unicast: modes >> 18 & 1 == 1,
            min_interval_us: micros(min),
            default_interval_us: micros(default),
            format: entry.word(at + 2).and_then(|word| reference(word, "assem")),
        }
    }

    /// By the field `at`, or else by the format that follows it.
    fn size(&self, entry: &Entry<'_>, at: usize) -> Option<u16> {
        if let size @ Some(_) = entry.word(at) {
            return self.values(size)[2]?.try_into().ok();
        }
        let format = entry.word(at + 1)?;
        match reference(format, "assem") {
            Some(number) => self.assemblies.get(&number)?.size,
            None => self.parameters.get(&reference(format, "param")?)?.size,
        }
    }

    /// The minimum, maximum and default of a number or a `ParamN`.
    fn values(&self, word: Option<&str>) -> [Option<i64>; 3] {
        match word.and_then(|word| self.parameters.get(&reference(word, "param")?)) {
            Some(it) => [it.min, it.max, it.default].map(|value| value.and_then(Number::whole)),
            None => [word.and_then(|word| number::integer(word)?.try_into().ok()); 3],
        }
    }
}
