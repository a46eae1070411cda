use std::fs;

use enconform_interop::Rig;
use rstest::rstest;

use crate::common::{FAULT, rig};

#[rstest]
#[case::exact("case = 'allocate/second-master'", 0, "1 waived")]
#[case::glob_with_passes("case = 'allocate/*'", 0, "1 waived")]
#[case::message("case = 'allocate'\nmessage = 'received error 0B 02'", 0, "1 waived")]
#[case::other_message("case = 'allocate'\nmessage = '0C 02'", 1, "is for another message")]
#[case::until("case = 'allocate'\nexpires = 2999-01-31", 0, "(until 2999-01-31)")]
#[case::expired("case = 'allocate'\nexpires = '2001-01-31'", 1, "expired after 2001-01-31")]
#[case::mistyped(
    "case = 'allocate/secnod-master'",
    1,
    "did you mean `devicenet/allocate/second-master`"
)]
#[case::no_date("case = 'allocate'\nexpires = '01/02/03'", 2, "w.toml:4:11: expected a date")]
#[case::short_year("case = 'allocate'\nexpires = '27-01-02'", 2, "expected a date")]
#[case::no_glob("case = 'allocate/['", 2, "w.toml:3:8: `allocate/[` is not a valid pattern")]
#[case::unknown_key(
    "case = 'allocate'\nuntil = 2999-01-31",
    2,
    "w.toml:4:1: unknown field `until`"
)]
fn a_waiver_lets_through_only_what_it_says(
    rig: Rig,
    #[case] keys: &str,
    #[case] code: i32,
    #[case] words: &str,
) {
    rig.write("w.toml", format!("\u{FEFF}[[waiver]]\r\nreason = 'known'\r\n{keys}"));
    rig.run(&format!(
        "{FAULT} --only allocate/second-master --only allocate/explicit --waivers w.toml"
    ))
    .exits(code)
    .says(words);
}

#[rstest]
#[case::of_another_suite("ethernetip/identity/name", "--only identity", 0)]
#[case::of_a_script("script/ours", "--only identity", 0)]
#[case::not_selected("allocate/second-master", "--only identity", 0)]
#[case::partly_selected("identity", "--only identity/name", 0)]
#[case::skipped("preset/sets-position", "--only preset --only identity --read-only", 0)]
#[case::all_passing("identity", "--only identity", 1)]
#[case::the_rest_left_out("identity", "--only identity --skip identity/name", 1)]
fn a_waiver_is_stale_once_all_its_cases_have_run(
    rig: Rig,
    #[case] case: &str,
    #[case] flags: &str,
    #[case] code: i32,
) {
    rig.write("w.toml", format!("[[waiver]]\ncase = '{case}'\nreason = 'known'"));
    rig.run(&format!("{flags} --waivers w.toml")).exits(code);
    assert_eq!(
        fs::read_to_string(rig.path("out/junit.xml")).unwrap().contains("<failure"),
        code == 1
    );
}
