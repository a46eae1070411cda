//! A device's address, as the user gives it.

use std::{fmt, net::SocketAddrV4, str::FromStr};

use tokio::net::lookup_host;

use super::ipv4;
use crate::LinkError;

/// `HOST` or `HOST:PORT`, checked for its shape but not yet resolved.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Host {
    name: String,
    port: Option<u16>,
}

impl Host {
    /// The first IPv4 address that the name has.
    pub async fn resolve(&self, default_port: u16) -> Result<SocketAddrV4, LinkError> {
        let unknown = |why: String| {
            LinkError::new(format!("cannot find the host {}: {why}", self.name))
                .remedy("give its IPv4 address")
        };
        let found = lookup_host((&*self.name, self.port.unwrap_or(default_port))).await;
        let mut found = found.map_err(|error| unknown(error.to_string()))?;
        found.find_map(|it| ipv4(it).ok()).ok_or_else(|| unknown("it has no IPv4 address".into()))
    }

    /// The same host, however the usual port was written.
    pub fn without_port(&self, default_port: u16) -> Self {
        Self { port: self.port.filter(|&port| port != default_port), ..self.clone() }
    }
}

impl FromStr for Host {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().trim_start_matches("tcp://").trim_end_matches('/');
        let (name, port) = text.split_once(':').map_or((text, None), |(a, b)| (a, Some(b)));
        let is_name = |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
        match port.map(str::parse::<u16>).transpose() {
            Ok(port) if !name.is_empty() && name.chars().all(is_name) => {
                Ok(Self { name: name.to_lowercase(), port })
            }
            _ => Err("expected an IPv4 address or a host name, with or without :PORT".into()),
        }
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.port.map_or(Ok(()), |port| write!(f, ":{port}"))
    }
}
