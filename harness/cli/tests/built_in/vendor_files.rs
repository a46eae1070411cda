//! `init`, and runs that hold the reference encoders to an EDS or a GSD.

use enconform_interop::Rig;
use rstest::rstest;

use crate::common::rig_for;

const RM7: &str = include_str!("../vendor_files/rm7.eds");
const AI25: &str = include_str!("../vendor_files/ai25.eds");
const CLASS_2: &str = include_str!("../vendor_files/class2.gsd");
const RUN: &str = "--only */file/* --strict --device";

fn rig(suite: &'static str, file: impl AsRef<[u8]>) -> Rig {
    let rig = rig_for(suite);
    rig.write("vendors", file);
    rig
}

fn init(file: impl AsRef<[u8]>) -> String {
    enconform_interop::succeed(&mut rig("all", file).command("init vendors"))
}

#[rstest]
#[case("devicenet", RM7)]
#[case("ethernetip", AI25)]
#[case("profibus", CLASS_2)]
fn a_true_file_passes_and_gives_the_run_of_its_device_file(
    #[case] suite: &'static str,
    #[case] file: &str,
) {
    let rig = rig(suite, file);
    rig.write("made.toml", init(file));
    let [direct, made] =
        ["vendors", "made.toml"].map(|it| rig.run(&format!("{RUN} {it}")).exits(0));
    assert_eq!(direct.with_verdict("skip"), [""; 0]);
    for id in direct.with_verdict("pass") {
        let name = id.split_once('/').unwrap().1;
        assert_eq!(direct.case(name)["transcript"], made.case(name)["transcript"], "{id}");
    }
}

#[rstest]
#[case("devicenet", RM7, "MajRev = 2", "MajRev = 3", "identity")]
#[case("devicenet", RM7, "Input1 = 4", "Input1 = 8", "connections")]
#[case("devicenet", RM7, "0x0000, 9, 4", "0x0000, 2, 2", "parameter-sizes")]
#[case("ethernetip", AI25, "30 0C\", 0x0000", "30 0C\", 0x0010", "parameter-access")]
#[case("ethernetip", AI25, "1, 8192, 8192", "2, 8192, 8192", "parameter-limits")]
#[case("ethernetip", AI25, "1, 8192, 8192", "2, , 8192", "parameter-limits")]
#[case("ethernetip", AI25, "2C C7", "2C C9", "connections")]
#[case("profibus", CLASS_2, "\"Class 1\" 0xD1", "\"Class 1\" 0xD3", "modules")]
fn a_false_claim_fails_its_case(
    #[case] suite: &'static str,
    #[case] file: &str,
    #[case] truth: &str,
    #[case] claim: &str,
    #[case] case: &str,
) {
    let ended = rig(suite, file.replace(truth, claim)).run(&format!("{RUN} vendors")).exits(1);
    assert_eq!(ended.with_verdict("fail"), [format!("{suite}/file/{case}")]);
}

#[rstest]
#[case::read_only_range(", , , 8192;", ", 1, 4096, 4096;", "parameter-limits", "warn")]
#[case::point_despite_configuration_data(
    "Assem7, , , , , \"Listen only\", \"\", \"20 04 24 6E 2C C7",
    "Assem7, , , 14, , \"Listen only\", \"\", \"20 04 24 6E 2C C9",
    "connections",
    "fail"
)]
fn a_false_claim_is_not_lost_among_the_excused(
    #[case] truth: &str,
    #[case] claim: &str,
    #[case] case: &str,
    #[case] verdict: &str,
) {
    let file = AI25.replace(truth, claim).replace("1, 8192, 8192", ", , 8192");
    let ended = rig("ethernetip", file).run(&format!("{RUN} vendors")).exits(1);
    assert_eq!(ended.case(&format!("file/{case}"))["verdict"], verdict, "{}", ended.text);
}

#[test]
fn a_heading_among_the_modules_is_not_started() {
    let file = format!("{CLASS_2}Module = \"-- more --\" 0x00\nEndModule\n");
    let ended = rig("profibus", file).run(&format!("{RUN} vendors")).exits(0);
    assert!(ended.case("file/modules")["notes"].to_string().contains("an empty slot"));
}

#[rstest]
#[case(
    "0xC8, 4, \"Units",
    "0xC8, 2, \"Units",
    "vendors:12:53: Param4: its size is not the 4 of a UDINT"
)]
#[case("1, 8192, 8192", "1 8192, 8192", "vendors:12:82: Param4: its minimum is no UDINT")]
#[case("1, 8192, 8192", "8192, 1, 1", "Param4: its minimum is above its maximum")]
#[case("24 01 30 10", "24 01 30 1G", "vendors:12:3: Param4: its path is not bytes in hex")]
#[case("Param1, 4, ,", "Param9, 4, ,", "vendors:20:41: Connection3: no entry has this name")]
fn a_field_that_cannot_be_right_is_named_and_the_rest_serves(
    #[case] right: &str,
    #[case] wrong: &str,
    #[case] words: &str,
) {
    let rig = rig("ethernetip", AI25.replace(right, wrong));
    rig.call("init vendors").exits(0).says(words).says("count as unsaid");
    rig.run(&format!("{RUN} vendors")).exits(0).says(words);
}

#[rstest]
#[case::comma_without_backslash(CLASS_2, "0x05, \\", "0x05,")]
#[case::comma_before_a_baud_rate(CLASS_2, "class = 2", "class = 2,")]
#[case::hash_comment(CLASS_2, "Module = \"Class 2", "# more\nModule = \"Class 2")]
#[case::modular_unsaid(CLASS_2, "Modular_Station = 1\n", "")]
#[case::plain_form_that_leaves_no_room(
    CLASS_2,
    "Max_Module",
    "User_Prm_Data_Len = 18\nMax_User_Prm_Data_Len = 18\nMax_Module"
)]
#[case::member_sized_by_its_parameter(AI25, "32, ;", ", Param1;")]
fn another_way_of_saying_it_gives_the_same_device_file(
    #[case] file: &str,
    #[case] usual: &str,
    #[case] other: &str,
) {
    assert!(file.contains(usual));
    assert_eq!(init(file.replace(usual, other)), init(file));
}

#[rstest]
#[case("\"Total range\"", "\"[SlotNumber]  \"", "One of these is the module's slot")]
#[case("Ext_Module_Prm_Data_Len = 2", "F_Ext_Module_Prm_Data_Len = 14", "it needs PROFIsafe's")]
fn parameters_that_a_gsd_cannot_give_are_marked(
    #[case] usual: &str,
    #[case] other: &str,
    #[case] words: &str,
) {
    let made = init(CLASS_2.replace(usual, other));
    assert!(made.contains(words), "{made}");
}

#[rstest]
#[case::encoder("0x03, 0x5C", 2)]
#[case::drive("0x00, 0x01", 0)]
fn telegram_81_is_that_of_a_class_3_encoder_unless_a_drive_has_it(
    #[case] other_telegram: &str,
    #[case] code: i32,
) {
    let module = |number| format!("Module = \"T\" 0xC3, 0xC1, 0xC5, 0xFD, {number}\nEndModule\n");
    let modules = [module("0x00, 0x51"), module(other_telegram)].concat();
    rig("all", format!("#Profibus_DP\nIdent_Number = 1\n{modules}"))
        .call("init vendors")
        .exits(code);
}

#[test]
fn neither_a_preset_nor_an_address_is_written() {
    let ended = rig("devicenet", RM7).run(&format!("{RUN} vendors")).exits(0);
    let frames = ["access", "limits"]
        .map(|it| ended.case(&format!("file/parameter-{it}"))["transcript"].to_string())
        .concat();
    assert!(frames.contains("10 23 01 70"));
    assert!(!frames.contains("10 23 01 73") && !frames.contains("10 23 01 6F"));
}

#[rstest]
#[case("0x22", "Limit", true)]
#[case("0x02", "Limit", false)]
#[case("0x02", "Filter", true)]
fn a_plain_name_is_written_only_where_it_is_harmless(
    #[case] device_type: &str,
    #[case] name: &str,
    #[case] is_written: bool,
) {
    let made = init(format!(
        "[Device]\nVendCode = 1; ProdType = {device_type}; ProdCode = 1; MajRev = 1; MinRev = 1;\n\
         [IO_Info]\nDefault = 1; PollInfo = 1, 1, 0;\n\
         Input1 = 4, 0, 1, \"Short\", 6, \"20 04 24 01 30 03\", \"\";\n\
         Input2 = 8, 0, 1, \"Long\", 6, \"20 04 24 01 30 03\", \"\";\n\
         [Params]\nParam1 = 0, 6, \"20 64 24 01 30 01\", 0, 0xC6, 1, \"{name}\", \"\", \"\", 0, 9, 0;\n"
    ));
    assert_eq!(made.contains("write = true"), is_written, "{made}");
    assert!(!made.contains("[[assembly]]"), "one instance has two sizes: {made}");
}

#[test]
fn set_prm_has_the_defaults_over_the_constants() {
    let made = init(CLASS_2);
    assert!(
        made.contains("[0x00, 0x0A, 0x00, 0x00, 0x10, 0x00, 0x00, 0x10, 0x00, 0x00, 0x00,"),
        "{made}"
    );
    assert!(
        made.contains("baud_rates = [19200, 1500000]\n# freeze: the GSD does not say"),
        "{made}"
    );
}

#[rstest]
fn another_way_of_saving_gives_the_same_device_file(#[values(RM7, AI25, CLASS_2)] file: &str) {
    let windows = file.replace('\n', "\r\n\r\n").replace(" = ", "\t=\t").replace("0x", "0X");
    let latin: Vec<u8> = windows.chars().map(|it| it as u8).collect();
    let wide: Vec<u8> =
        format!("\u{FEFF}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!([init(latin), init(wide)], [init(file), init(file)]);
    assert_eq!(init(file.to_uppercase()).to_lowercase(), init(file).to_lowercase());
}

#[rstest]
#[case(RM7, "7013;", "7013", "vendors:6:3: a `,` or a `;` is missing")]
#[case(RM7, "322;", "14e;", "vendors:5:14: VendCode: expected a number")]
#[case(RM7, "MinRev = 5", "MajRev = 5", "vendors:6:15: MajRev is given twice")]
#[case(AI25, "{*}", &"{".repeat(40), "nested more than 32 deep")]
#[case(
    CLASS_2,
    "class = 2",
    "class = 3",
    "vendors:6:1: DP_Encoder_class: \"Encoder\" is a class 3"
)]
#[case(CLASS_2, "(6) = 3", "(6) = 4", "vendors:30:1: Ext_User_Prm_Data_Ref: no ExtUserPrmData")]
#[case(CLASS_2, "1048576", "104\\\n8576", "vendors:20:1: this may be the rest of the number")]
#[case(
    CLASS_2,
    "Ref(6) = 3",
    "Const(0) = 1",
    "vendors:30:1: Ext_User_Prm_Data_Const: it is given twice"
)]
#[case(CLASS_2, "(6) = 3", "(60000) = 3", "237 user octets at most")]
fn a_mistake_is_named_with_its_place(
    #[case] file: &str,
    #[case] right: &str,
    #[case] wrong: &str,
    #[case] words: &str,
) {
    rig("all", file.replace(right, wrong)).call("init vendors").exits(2).says(words);
}

#[test]
fn a_vendors_text_stays_text() {
    let file = AI25.replace("Input only", "\\\"\\n[limits]\x1B[2J\\\\");
    assert!(!init(&file).contains('\x1B'));
    rig("ethernetip", file).run(&format!("{RUN} vendors")).exits(0);
}

const ADAPTER: &str = "[Device]\nVendCode = 1; ProdType = 12; ProdCode = 3; MajRev = 1; MinRev = 1;\n\
    [Device Classification]\nClass1 = EtherNetIP;\n\
    [Params]\nParam1 = 0, , , 0x0000, 0xC7, 2, \"Size\", \"\", \"\", , , ;\n\
    [Connection Manager]\n\
    Connection1 = 0x04010002, 0x44640405, , 4, , , 8, , , , , , \"Owner\", \"\", \"20 04 2C 96 2C 64\";";

#[rstest]
#[case("write = false", "", "skip")]
#[case("write = true", "--read-only", "skip")]
#[case("write = true", "", "pass")]
fn a_connection_with_outputs_is_opened_only_on_the_users_word(
    #[case] word: &str,
    #[case] flag: &str,
    #[case] verdict: &str,
) {
    let made = init(ADAPTER).replace("write = false", word);
    let rig = rig("ethernetip", &made[made.find("[[connection]]").unwrap()..]);
    let ended = rig
        .run(&format!("--variant plain-adapter --device vendors --only file/connections {flag}"));
    assert_eq!(ended.case("file/connections")["verdict"], verdict, "{}", ended.text);
}

#[rstest]
#[case(", , 4, ,", ", , Param1, ,", "the EDS gives them no size")]
#[case("0x44640405", "0x44640005", "its outputs cannot be marked idle")]
fn outputs_that_might_drive_something_are_not_offered(
    #[case] right: &str,
    #[case] doubtful: &str,
    #[case] reason: &str,
) {
    let made = init(ADAPTER.replace(right, doubtful));
    assert!(made.contains(reason) && !made.contains("[[connection]]"), "{made}");
}
