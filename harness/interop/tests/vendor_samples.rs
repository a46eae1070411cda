//! Real vendors' EDS and GSD files. They are not ours to ship: ENCONFORM_SAMPLES names the folder
//! whose eds/ and gsd/ hold them.

use std::{env, fs};

use enconform_interop::{Rig, succeed};
use rstest::rstest;

fn rig(sample: &str) -> Rig {
    let folder = env::var("ENCONFORM_SAMPLES").expect("ENCONFORM_SAMPLES is set");
    let rig = Rig::release().for_suite("all");
    rig.write("sample", fs::read(format!("{folder}/{sample}")).unwrap());
    rig
}

fn cip(vendor: u16, device_type: u16, product: u16) -> String {
    format!("vendor = {vendor}\ndevice_type = 0x{device_type:02X}\nproduct_code = {product}\n")
}

#[rstest]
#[case("eds/hilscher_dns_v5_simple.eds", "devicenet", &cip(283, 12, 34))]
#[case("eds/vat_476297.eds", "devicenet", &cip(404, 29, 650))]
#[case("eds/murr_mvk_dio16.eds", "ethernetip", &cip(640, 7, 55542))]
#[case("eds/schneider_tm221.eds", "ethernetip", &cip(243, 14, 4099))]
#[case("eds/sick_inspector_pi50.eds", "ethernetip", &cip(808, 12, 131))]
#[case("eds/universal_robots.eds", "ethernetip", &cip(1399, 43, 1))]
#[case("gsd/IFM_0E75.gsd", "profibus", "ident = 0x0E75")]
#[case("gsd/PB13DPV0.gsd", "profibus", "ident = 0x059B")]
#[case("gsd/siem0024.gse", "profibus", "ident = 0x0024")]
#[case("gsd/siem0024.gsg", "profibus", "ident = 0x0024")]
#[ignore = "needs ENCONFORM_SAMPLES"]
fn a_sample_loads_with_its_identity(
    #[case] sample: &str,
    #[case] suite: &str,
    #[case] identity: &str,
) {
    let rig = rig(sample);
    let made = succeed(&mut rig.command("init sample"));
    assert!(made.contains(identity) && made.contains(&format!("suite = \"{suite}\"")), "{made}");
    // The PROFIBUS reference encoder has this ident number, and is a stranger to the other files.
    let case = if suite == "profibus" { "diagnosis/ident" } else { "file/identity" };
    let ended = rig.run(&format!("--device sample --only {suite}/{case}"));
    assert_eq!(ended.with_verdict("pass").len(), usize::from(identity.ends_with("0x0024")));
    assert_eq!(ended.report["cases"].as_array().unwrap().len(), 1);
}

/// Octet 9 has the defaults of class 2 and of scaling, bits 1 and 3. ifm's defaults replace its
/// constants, and Siemens gives each number as two words.
#[rstest]
#[case("gsd/IFM_0E75.gsd", 0xF0, 8192, 8192)]
#[case("gsd/IFM_0E75.gsd", 0xF1, 8192, 33_554_432)]
#[case("gsd/siem0024.gse", 0xF0, 4096, 4096)]
#[case("gsd/siem0024.gse", 0xF1, 4096, 256 << 16)]
#[case("gsd/siem0024.gsg", 0xF1, 4096, 256 << 16)]
#[ignore = "needs ENCONFORM_SAMPLES"]
fn class_2_has_its_set_prm(
    #[case] sample: &str,
    #[case] module: u8,
    #[case] units: u32,
    #[case] total: u32,
) {
    let octets = [&[0, 0x0A][..], &units.to_be_bytes(), &total.to_be_bytes(), &[0; 8]].concat();
    let octets: Vec<String> = octets.iter().map(|it| format!("0x{it:02X}")).collect();
    let expected =
        format!("configuration = [0x{module:02X}]\nparameters = [{}]", octets.join(", "));
    let made = succeed(&mut rig(sample).command("init sample"));
    assert!(made.contains(&expected), "{made}");
}

#[test]
#[ignore = "needs ENCONFORM_SAMPLES"]
fn the_class_3_encoder_is_refused_by_name() {
    let words = "\"SIMODRIVE sensor isochron\" is a class 3 encoder";
    rig("gsd/SIEM80F9.GSE").call("init sample").exits(2).says(words);
}
