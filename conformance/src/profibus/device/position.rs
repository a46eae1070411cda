//! Reading the position, and checking it.

use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::profibus::{
    Diagnosis, Sap,
    profile::{Class2Diagnosis, EncoderDiagnosis, parse_word},
};

use super::{Device, Mode};
use crate::oracle::{Ring, tolerance_for};

/// The position in one mode, and what the diagnosis says of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Reading {
    pub(crate) mode: Mode,
    pub(crate) position: u32,
    /// Only the class 2 diagnosis has it. Signed or not, it is the same modulo the range.
    pub(crate) offset: Option<i64>,
}

impl Device {
    /// How far two readings of a shaft at rest may lie apart.
    pub(crate) fn tolerance(&self) -> u32 {
        tolerance_for(self.description.encoder.as_ref().and_then(|encoder| encoder.flicker))
    }

    /// The same, but nothing for an encoder that held still to the step while it was watched.
    pub(crate) fn strict_tolerance(&self) -> u32 {
        if self.survey.position_spread == 0 { 0 } else { self.tolerance() }
    }

    pub(crate) fn ring(&self, mode: Mode) -> Ring {
        self.resolution(mode).ring()
    }

    pub(crate) async fn position(&mut self, mode: Mode) -> Outcome<u32> {
        self.position_with(mode, 0).await
    }

    /// Data_Exchange with these outputs, if the module has any.
    pub(crate) async fn position_with(&mut self, mode: Mode, outputs: u32) -> Outcome<u32> {
        let outputs = if mode.module.class2 { mode.module.emit_word(outputs) } else { Vec::new() };
        let inputs = self.exchange(&outputs).await?;
        self.position_in(mode, &inputs)
    }

    /// The position must fill the module and lie within the range.
    pub(crate) fn position_in(&self, mode: Mode, inputs: &[u8]) -> Outcome<u32> {
        Mismatch::check(
            format!("octets of input in module {}", mode.module),
            mode.module.octets(),
            inputs.len(),
        )?;
        let (position, limit) = (parse_word(inputs).unwrap_or_default(), self.limit(mode));
        if i64::from(position) < limit {
            return Ok(position);
        }
        let top_bit = mode.module.top_bit();
        let hint =
            if i64::from(position & !top_bit) < limit { ", which has the top bit set" } else { "" };
        Err(Stop::fail(
            format!("position with {mode}"),
            format!("less than {limit}"),
            format!("{position}{hint}"),
        ))
    }

    /// The encoder must be in `mode`.
    pub(crate) async fn reading(&mut self, mode: Mode) -> Outcome<Reading> {
        let class2 = EncoderDiagnosis::of(&self.diagnose().await?).and_then(|it| it.class2);
        let offset = class2.map(|it| it.offset.cast_signed().into());
        Ok(Reading { mode, position: self.position(mode).await?, offset })
    }

    /// A reading whose offset has held still, since the diagnosis may be updated late.
    pub(crate) async fn settled_reading(&mut self, mode: Mode) -> Outcome<Reading> {
        self.soon(async |dut| {
            let first = dut.reading(mode).await?;
            dut.let_settle().await?;
            dut.diagnose().await?;
            let second = dut.reading(mode).await?;
            let show = |it: Reading| it.offset.unwrap_or_default();
            Mismatch::check("offset of an encoder that is left alone", show(first), show(second))?;
            Ok(second)
        })
        .await
    }

    pub(crate) async fn reading_in(&mut self, mode: Mode) -> Outcome<Reading> {
        self.enter(mode).await?;
        self.reading(mode).await
    }

    /// Waits for the position to be `expected`, give or take the flicker.
    pub(crate) async fn await_position(
        &mut self,
        mode: Mode,
        expected: i64,
        when: &str,
    ) -> Outcome<u32> {
        self.soon(async |dut| dut.expect_position(mode, 0, expected, when).await).await
    }

    pub(crate) async fn expect_position(
        &mut self,
        mode: Mode,
        outputs: u32,
        expected: i64,
        when: &str,
    ) -> Outcome<u32> {
        let position = self.position_with(mode, outputs).await?;
        self.check_near(&format!("position {when}"), mode, expected, position.into())?;
        Ok(position)
    }

    /// Rd_Inp must give the position too.
    pub(crate) async fn expect_read_position(
        &mut self,
        mode: Mode,
        expected: u32,
        when: &str,
    ) -> Outcome {
        let inputs = self.read(Sap::RD_INP).await?;
        let read = self.position_in(mode, &inputs)?;
        self.check_near(&format!("position from Rd_Inp {when}"), mode, expected.into(), read.into())
    }

    pub(crate) fn is_near(&self, mode: Mode, a: i64, b: i64) -> bool {
        self.ring(mode).gap(a - b) <= self.tolerance()
    }

    pub(crate) fn check_near(
        &self,
        field: &str,
        mode: Mode,
        expected: i64,
        received: i64,
    ) -> Outcome {
        self.check_within(self.tolerance(), field, mode, expected, received)
    }

    pub(super) fn check_within(
        &self,
        leeway: u32,
        field: &str,
        mode: Mode,
        expected: i64,
        received: i64,
    ) -> Outcome {
        if self.ring(mode).gap(expected - received) <= leeway {
            return Ok(());
        }
        Err(Stop::fail(field, format!("{} +/- {leeway}", self.ring(mode).wrap(expected)), received))
    }

    pub(crate) fn report_in(diagnosis: &Diagnosis) -> Outcome<EncoderDiagnosis> {
        let expected = format!("{} or more", EncoderDiagnosis::CLASS_1_LENGTH);
        EncoderDiagnosis::of(diagnosis)
            .ok_or_else(|| Stop::fail("octets of diagnosis", expected, diagnosis.length()))
    }

    /// With the whole diagnosis that it is part of.
    pub(crate) async fn diagnosis_and_report(&mut self) -> Outcome<(Diagnosis, EncoderDiagnosis)> {
        self.soon(async |dut| {
            let diagnosis = dut.diagnose().await?;
            Self::report_in(&diagnosis).map(|report| (diagnosis, report))
        })
        .await
    }

    pub(crate) async fn report(&mut self) -> Outcome<EncoderDiagnosis> {
        Ok(self.diagnosis_and_report().await?.1)
    }

    pub(crate) async fn class2_report(&mut self) -> Outcome<Class2Diagnosis> {
        self.soon(async |dut| {
            let diagnosis = dut.diagnose().await?;
            let expected = format!("{} or more, as before", EncoderDiagnosis::CLASS_2_LENGTH);
            Self::report_in(&diagnosis)?
                .class2
                .ok_or_else(|| Stop::fail("octets of diagnosis", expected, diagnosis.length()))
        })
        .await
    }
}
