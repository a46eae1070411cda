//! Reads the values of the other flags. An error says what was expected.

use std::time::Duration;

use enconform_link::stream::HostPort;
use enconform_runner::Effects;

pub(super) fn effect(text: &str) -> Result<Effects, &'static str> {
    let effect = Effects::named(text.trim()).filter(|&effect| effect != Effects::SETTINGS);
    effect.ok_or("expected flash, address or reset")
}

pub(super) fn slack(text: &str) -> Result<f64, &'static str> {
    let factor = text.parse().ok().filter(|factor| (1.0..=100.0).contains(factor));
    factor.ok_or("expected a factor from 1 to 100")
}

/// `30s`, `1h30m`, or bare seconds.
pub(super) fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    let parsed = seconds.and_then(|it| Duration::try_from_secs_f64(it).ok());
    let parsed = parsed.or_else(|| humantime::parse_duration(&text.to_lowercase()).ok());
    parsed.filter(|it| !it.is_zero()).ok_or("expected a time such as 30s, 10m or 8h")
}

/// Any slower, and a device's watchdogs would end each sequence.
pub(super) fn rate(text: &str) -> Result<u32, &'static str> {
    let rate = text.parse().ok().filter(|rate| !(1..10).contains(rate));
    rate.ok_or("expected 10 or more, or 0 for no limit")
}

pub(super) fn listen_address(text: &str) -> Result<HostPort, String> {
    match text.trim_start_matches(':').parse::<u16>() {
        Ok(port) => format!("127.0.0.1:{port}").parse(),
        Err(_) => text.trim_start_matches("tcp://").parse(),
    }
}
